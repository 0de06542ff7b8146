defaults:
  - common
  - _self_
command: strip
model_path: null  # a general model's folder; it is not changed
trust: []  # modules whose classes the model may import, if it uses your own
seed: 0  # seeds the made-up steps that replace the real ones in its memory
