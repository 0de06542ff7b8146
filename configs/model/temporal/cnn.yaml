name: cnn
layers: 2
growth: 3
kernel: 2
pooled: true
dropout: 0.1
