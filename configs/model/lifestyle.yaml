defaults:
  - temporal: cnn
  - _self_
kind: neural
width: 64
modality_dropout: 0.15
clock_dropout: 0.0
dropout: 0.1
encoders:
  imu: {orientation: "${orientation}", channels: [16, 24, 32], strides: [2, 2, 2], kernel: 5, crop: 0.4}
  audio: {bands: 32, front: 0, channels: 32, layers: 2, crop_s: 1.0}
  place: {ranks: 4, own_places: 64}
  tabular: {bins: 10, dropout: 0.2}
  clock: {bins: 10, dropout: 0.0}
novelty: {scorer: mahalanobis, threshold: rate, false_alarms: 0.02, landmarks: 500, last_layer: false}
