# The network for clips of ambient sound. It judges each clip alone.
defaults:
  - temporal: none
  - _self_
kind: neural
width: 64
modality_dropout: 0.0
dropout: 0.0
encoders:
  audio: {bands: 40, front: 8, channels: 64, layers: 3, crop_s: 2.56}
novelty: {scorer: mahalanobis, threshold: rate, false_alarms: 0.05, landmarks: 2000}
