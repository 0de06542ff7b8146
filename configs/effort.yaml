defaults:
  - common
  - reading
  - _self_
command: effort
model_path: null  # a model folder from experiment=effort or mmash
