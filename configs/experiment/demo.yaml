# @package _global_
# The lifestyle recipe, cut to size, on a simulated cohort unless data.path names another.
defaults:
  - override /protocol: split
simulation: {people: 6, days: 3, seed: 0}
steps:
  imu: {length_s: 4, min_share: 0.5}
  audio: {rate_hz: 8000, length_s: 1}
training: {batch_size: 16, learning_rate: 0.005}
trainer: {max_epochs: 8}
