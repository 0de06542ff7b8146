defaults:
  - common
  - reading
  - using
  - episodes
  - _self_
command: predict
model_path: ready:day
use_rules: null  # which of the model's rules run, in order; default all, [] for none
abstain: null  # a less confident step is unknown; default: the model's own threshold
hindsight: false  # for finished days: a step may also draw on what came after it
embeddings: false  # also write each step's vector to embeddings.parquet
device: cpu  # or cuda, cuda:1, mps
