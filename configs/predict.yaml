defaults:
  - common
  - reading
  - using
  - episodes
  - _self_
command: predict
model_path: ready:day  # a model folder, or a name that `harnet models` lists
use_rules: null  # which of the model's rules run, in order, as in [orphans]; default all, [] for none
abstain: null  # a step whose best probability is lower becomes unknown; default: the model's own threshold
hindsight: false  # for finished days: a step may also draw on what came after it
embeddings: false  # also write each step's vector to embeddings.parquet
device: cpu  # where the network runs: cpu, cuda, cuda:1 or mps
