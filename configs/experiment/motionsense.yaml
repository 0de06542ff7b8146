# @package _global_
# Movements from MotionSense, in four folds by person.
defaults:
  - motion
  - override /rules: none
  - _self_
published: {page: "https://github.com/mmalekzadeh/motion-sense", folder: "A_DeviceMotion_data, zipped or not"}
protocol: {folds: 4}
