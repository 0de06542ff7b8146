defaults:
  - common
  - using
  - reading
  - _self_
command: export
format: torchscript  # the runtime to write for: torchscript, executorch or onnx
raw: false  # true: the graph goes from timestamped samples to the refined activity; data.path checks it
quantize: null  # int8 stores the weights in 8 bits, calibrated on the steps at data.path; not with raw
scored_steps: 5000  # how many steps at data.path measure what int8 changes, or check a raw export
places: false  # also write the person's private place tables, as places.json
