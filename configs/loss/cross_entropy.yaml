# Cross-entropy, with training.label_smoothing.
name: cross_entropy  # a built-in loss, cross_entropy or focal; set loss._target_ for a class of your own
