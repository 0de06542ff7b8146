"""How unlike the training data a step is."""
