defaults:
  - common
  - reading
  - using
  - _self_
command: discover
pool: null  # the output folder of an earlier run, whose novel steps are added
min_steps: 50  # fewer novel steps are pooled, but not clustered
names: null  # a filled-in names.csv: writes a model/ that knows the named clusters
seed: 0
