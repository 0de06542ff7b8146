# @package _global_
# Ten sounds from ESC-10.
# Each of the five given folds stands as a person, and each clip is one step.
defaults:
  - sound
  - override /protocol: loo
  - override /rules: none
  - _self_
published: {page: "https://github.com/karolpiczak/ESC-10", folder: "the zip or folder that holds '001 - Dog bark'"}
steps: {window_s: 8}
protocol: {validation_share: 0}
trainer: {max_epochs: 24}
