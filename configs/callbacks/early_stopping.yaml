# Lightning's early stopping, on any logged value. training.patience stops on the validation score without it.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping  # the class; further keys are its arguments
  monitor: val/loss  # the logged value to watch
  patience: 3  # stop after so many epochs in which it did not improve
  strict: false  # whether a missing value is an error; a refit has nobody to validate on
