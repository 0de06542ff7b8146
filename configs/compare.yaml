defaults:
  - common
  - _self_
command: compare
runs: null  # a folder of finished trainings, such as the out folder of a sweep
