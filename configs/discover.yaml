defaults:
  - common
  - reading
  - using
  - _self_
command: discover
pool: null  # the output folder of an earlier run, whose novel steps are added
threshold_scale: 1.0  # below 1, steps over this share of the novelty threshold are pooled too
min_steps: 50  # with fewer novel steps than this, they are kept for a later run and not clustered
names: null  # a filled-in names.csv; the command then writes a model that knows the named clusters
seed: 0  # seeds the map of the novel steps, and the learning of named clusters
