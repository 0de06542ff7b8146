# Only curves.csv. Nothing uses the network.
backend: csv  # a built-in tracker, csv or wandb; any other logger is named by _target_
