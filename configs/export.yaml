defaults:
  - common
  - using
  - reading
  - _self_
command: export
format: torchscript  # or executorch, onnx
raw: false  # true: the graph goes from timestamped samples to the refined activity; data.path checks it
quantize: null  # int8 calibrates on the steps at data.path
scored_steps: 5000  # how many of them measure what int8 changes, or check a raw export
places: false  # also write the person's private place tables
