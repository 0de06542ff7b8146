# TensorBoard. It needs the tensorboard extra.
_target_: pytorch_lightning.loggers.TensorBoardLogger  # any of Lightning's loggers; further keys are its arguments
save_dir: null  # the folder to write into; default: out
name: tensorboard  # the subfolder within it
default_hp_metric: false  # whether the hyperparameters are logged with a placeholder metric
