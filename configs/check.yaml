defaults:
  - common
  - reading
  - _self_
command: check
