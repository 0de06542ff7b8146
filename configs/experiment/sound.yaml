# @package _global_
# Clips of ambient sound, one window at a time.
defaults:
  - override /steps: sound
  - override /model: sound
  - override /rules: orphans
training: {batch_size: 32, learning_rate: 0.005, class_balance: 0.0, person_balance: 0.0, min_batches: 50}
trainer: {max_epochs: 20}
