# @package _global_
# How `make models` trains ready:wrist.
defaults:
  - wisdm
  - override /protocol: all
  - _self_
data: {path: "${oc.env:HARNET_DATA,data}/wisdm"}
model:
  encoders:
    imu:
      mirror: 0.5  # in training, how often a window is mirrored, as a watch on the other wrist would have it
      gyroscope_dropout: 0.3
