defaults:
  - common
  - reading
  - using
  - _self_
command: ask
model_path: ready:day
count: 30  # questions per person
