# Cross-entropy in which steps that are already right count less.
name: focal
gamma: 2.0  # how much less they count; 0 is plain cross-entropy
