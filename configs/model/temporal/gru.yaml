name: gru
layers: 1
dropout: 0.1
