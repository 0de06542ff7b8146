defaults:
  - common
  - _self_
  - override hydra/job_logging: none
command: models
model_path: null  # show only this model's card, as in model=ready:day
