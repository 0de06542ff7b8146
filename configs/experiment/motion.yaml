# @package _global_
# Seconds of movement, one window at a time.
defaults:
  - override /steps: motion
  - override /model: motion
  - override /rules: orphans
training: {batch_size: 64, learning_rate: 0.005, class_balance: 0.0, person_balance: 0.0, min_batches: 25, distorted: 0.4}
trainer: {max_epochs: 12}
