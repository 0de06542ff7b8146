out: run
overwrite: false
data:
  path: pulses
  people: null
  timezone: null
  free_days: null
  date_order: null
  decimal: null
  encoding: null
  units: null
  columns: null
  files: null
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
trust: []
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
meta_models: false
simulation: null
published: null
steps:
  window_s: 60
  hop_s: null
  align: clock
  max_gap_s: 3600
  label_share: 0.5
  modalities:
  - heart_rate
  exclude: []
  imu:
    rate_hz: 25
    length_s: 20
    min_share: 0.1
    gap_s: 0.5
    sensors:
    - gyroscope
  audio:
    rate_hz: 16000
    length_s: 4
    privacy: false
  places:
    method: default
    roles: default
    clusters: 20
    min_minutes: 5
    wifi_cut: 0.987
    room_cut: 0.6
    gps_cut_m: 150
    landmarks: 3000
    poi: null
    poi_radius_m: 100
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
      own_places: 24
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
  - decode
  - orphans
  - hours
  - eating
  decode:
    past_steps: 40
    future_steps: 30
    evidence: 0.7
    favour: null
    max_gap_s: 300
  orphans: {}
  hours:
    activities: null
    margin_min: 60
    rare_share: 0.02
    min_days: 4
  eating:
    activity: null
    max_steps: 2
    longest_s: 3600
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
logger:
  backend: csv
