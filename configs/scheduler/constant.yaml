# One rate throughout.
name: constant
warmup: 0.0
