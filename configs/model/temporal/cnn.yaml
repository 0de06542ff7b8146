# Causal dilated convolutions over the last steps.
name: cnn  # a built-in network, none, cnn or gru; set +model.temporal._target_ for a class of your own
layers: 2  # how many layers; each one reaches further back
growth: 3  # the factor by which the dilation grows from one layer to the next
kernel: 2  # the taps of each layer
pooled: true  # each layer also sees the mean of the steps that the next dilation skips
dropout: 0.1  # the dropout within the temporal network
