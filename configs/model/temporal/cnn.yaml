name: cnn
layers: 4
growth: 3
kernel: 2
pooled: true
dropout: 0.1
