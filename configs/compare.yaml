defaults:
  - common
  - _self_
command: compare
runs: null  # a folder of runs, such as the out folder of a sweep
