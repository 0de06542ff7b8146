# Logs the learning rate.
lr_monitor:
  _target_: pytorch_lightning.callbacks.LearningRateMonitor  # the class; further keys are its arguments
  logging_interval: epoch  # how often it logs: epoch or step
