defaults:
  - common
  - reading
  - using
  - _self_
command: ask
count: 30  # questions per person
