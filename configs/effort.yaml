defaults:
  - common
  - reading
  - _self_
command: effort
model_path: ready:effort  # or a model folder from experiment=effort or mmash
