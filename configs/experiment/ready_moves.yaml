# @package _global_
# How `make models` trains ready:moves.
defaults:
  - motion
  - override /protocol: all
  - override /rules: default
  - _self_
datasets:
  wisdm:
    path: ${oc.env:HARNET_DATA,data}/wisdm
    merge:
      {walking: walk, jogging: run, sitting: still, standing: still, typing: null, teeth: null, soup: null, chips: null,
       pasta: null, drinking: null, sandwich: null, kicking: null, catch: null, dribbling: null, writing: null,
       clapping: null, folding: null}
  motionsense:
    path: ${oc.env:HARNET_DATA,data}/motionsense
    merge: {jog: run, sit: still, stand: still, upstairs: stairs, downstairs: stairs}
steps:
  window_s: 5
  hop_s: 1.25
  modalities: [imu]
  imu: {rate_hz: 20, sensors: []}
model:
  encoders:
    imu:
      crop: 0.8
      tempo: 0.15  # in training, the spread of the log of a random change of speed
      shear: 0.3  # in training, the spread of a random mixing of the axes, as another position on the body gives
      timbre: 0.7  # in training, the spread of the log of a random gain per band of frequencies
  novelty: {last_layer: true, false_alarms: 0.05}
rules:
  order: [decode]
  decode: {past_steps: 8, future_steps: 4, evidence: 1.0, max_gap_s: 1, anticipate: false}
training: {distorted: 0.0}
trainer: {max_epochs: 5}
