# @package _global_
# Jobs side by side on this machine. They share the cache, and divide the cores.
defaults:
  - override /hydra/launcher: joblib
hydra:
  launcher:
    n_jobs: 2  # how many jobs run at once
trainer: {enable_progress_bar: false}
