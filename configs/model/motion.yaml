# The network for seconds of movement. It judges each window alone.
defaults:
  - temporal: none
  - _self_
kind: neural
width: 64
modality_dropout: 0.15
dropout: 0.0
encoders:
  imu:
    orientation: ${orientation}
    channels: [32, 48, 64, 64]
    strides: [2, 2, 2, 1]
    kernel: 5
    crop: 1.0
    turn_degrees: 10  # in training, the spread of a small random turn of the sensor
    gyroscope_dropout: 0.1  # in training, how often the gyroscope is hidden, so that a phone without one is served too
novelty: {scorer: mahalanobis, threshold: rate, false_alarms: 0.1, landmarks: 2000, last_layer: false}
