# A GRU beside a residual path. It takes `layers` and `dropout`.
name: gru
layers: 1
dropout: 0.1
