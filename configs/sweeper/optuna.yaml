# @package _global_
# Maximises the validation score. Name the search on the command line: `"training.learning_rate=interval(0.001,0.01)"`.
defaults:
  - override /hydra/sweeper: optuna
hydra:
  sweeper:
    direction: maximize  # whether the validation score should be high or low
    n_trials: 20  # how many settings are tried in all
    n_jobs: 2  # how many are proposed at a time
    max_failure_rate: 1.0  # the share of those that may fail without ending the search
    sampler:
      seed: 0  # seeds the choice of settings
