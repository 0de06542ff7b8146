# @package _global_
# The physical activity level, from labels named low, medium and high.
defaults:
  - override /model: stigmergic
protocol: {validation_share: 0}
