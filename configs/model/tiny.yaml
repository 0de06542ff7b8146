# A motion model of under 10,000 parameters.
defaults: [motion, _self_]
width: 24
encoders:
  imu: {channels: [16, 16, 20, 20]}
