out: run
overwrite: false
data:
  path: pulses
  people: null
  layout: null
  timezone: null
  travel: null
  free_days: null
  date_order: null
  decimal: null
  encoding: null
  units: null
  columns: null
  files: null
  device: null
  start: null
  rate_hz: null
  frozen: null
  labels: null
  merge: null
  cache: null
episodes:
  pause_steps: 5
  pauses:
    eating: 10
    sleep: 30
    work: 15
  achieved_steps: 3
command: train
seed: 0
orientation: free
privacy: false
abstain: 0.0
motion_model: null
wrist_model: null
datasets: {}
trust: []
init: null
freeze: []
augmentations: {}
compile: false
threads: null
training:
  learning_rate: 0.002
  weight_decay: 0.05
  batch_size: 32
  sequence_steps: 24
  min_batches: 12
  class_balance: 0.65
  person_balance: 0.9
  label_smoothing: 0.1
  distorted: 0.0
  borrow_places: false
  patience: 8
  members: 1
  workers: 0
adapt:
  method: null
  budget: paper
  first_of:
  - eating
  - exercise
  - home
  all_of:
  - eating
  - exercise
  questions: 30
  rounds: 3
  personal_model: kernel
  meta_model: linear
meta_models: false
simulation: null
published: null
steps:
  places:
    method: default
    roles: default
    clusters: 20
    min_minutes: 5
    wifi_cut: 0.987
    room_cut: 0.6
    gps_cut_m: 150
    gps_room_cut_m: 50
    landmarks: 3000
    poi: null
    poi_radius_m: 100
  window_s: 60
  hop_s: null
  align: clock
  max_gap_s: 3600
  label_share: 0.5
  modalities:
  - heart_rate
  exclude: []
  hold:
    rhythms: 3
    longest_s: 10800
    resting_s: 57600
  hindsight: false
  clock_needs_date: false
  imu:
    rate_hz: 25
    length_s: 20
    min_share: 0.1
    gap_s: 0.5
    sensors:
    - gyroscope
    wrist_sensors:
    - gyroscope
    linear: true
  audio:
    rate_hz: 16000
    length_s: 4
    privacy: false
model:
  temporal:
    name: cnn
    layers: 2
    growth: 3
    kernel: 2
    pooled: true
    dropout: 0.1
  kind: neural
  width: 8
  modality_dropout: 0.15
  clock_dropout: 0.0
  dropout: 0.1
  encoders:
    imu:
      orientation: free
      channels:
      - 16
      - 24
      - 32
      strides:
      - 2
      - 2
      - 2
      kernel: 5
      crop: 0.4
    audio:
      bands: 32
      front: 0
      channels: 32
      layers: 2
      crop_s: 1.0
    place:
      ranks: 4
      own_places: 64
    tabular:
      bins: 10
      dropout: 0.2
    clock:
      bins: 10
      dropout: 0.0
  novelty:
    scorer: mahalanobis
    threshold: rate
    false_alarms: 0.02
    landmarks: 500
    last_layer: false
protocol:
  name: split
  folds: 5
  test: []
  validation: []
  validation_share: 0.15
  refit: false
  score: all
  only: []
rules:
  order:
  - hours
  - decode
  - orphans
  - eating
  hours:
    method: default
    activities: null
    margin_min: 60
    rare_share: 0.02
    min_days: 4
    commonness: 0.5
    timing: 0.1
    own_timing: 0.5
    meal_favour: 1.2
    sure: 0.9
  decode:
    past_steps: 40
    future_steps: 30
    evidence: 0.7
    favour: null
    max_gap_s: 300
    anticipate: true
  orphans: {}
  eating:
    activity: null
    max_steps: 2
    longest_s: 3600
    doubt: 0.5
trainer:
  max_epochs: 3
  accelerator: auto
  devices: 1
  num_nodes: 1
  strategy: auto
  precision: 32-true
  gradient_clip_val: null
  deterministic: false
  enable_progress_bar: false
  fast_dev_run: null
  overfit_batches: null
  limit_train_batches: null
  limit_val_batches: null
  profiler: null
optimizer:
  _target_: torch.optim.AdamW
  lr: null
  weight_decay: null
scheduler:
  name: cosine
  warmup: 0.12
loss:
  name: cross_entropy
callbacks: {}
logger:
  backend: csv
