defaults:
  - common
  - reading
  - _self_
command: effort
model_path: ready:effort  # the ready model, or a model folder from experiment=effort or experiment=mmash
