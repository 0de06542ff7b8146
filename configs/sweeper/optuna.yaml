# @package _global_
# Maximises the validation score. Name the search on the command line: "training.learning_rate=interval(0.001,0.01)".
defaults:
  - override /hydra/sweeper: optuna
hydra:
  sweeper:
    direction: maximize
    n_trials: 20
    n_jobs: 2
    max_failure_rate: 1.0
    sampler: {seed: 0}
