defaults:
  - common
  - reading
  - using
  - episodes
  - _self_
command: evaluate
use_rules: null  # which of the model's rules run, in order, as in [orphans]; default all, [] for none
abstain: null  # a step whose best probability is lower becomes unknown; default: the model's own threshold
hindsight: false  # for finished days: a step may also draw on what came after it
device: cpu  # where the network runs: cpu, cuda, cuda:1 or mps
score: all  # which labelled steps count: all, or second_half, from each person's median labelled step on
