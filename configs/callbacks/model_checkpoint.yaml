# Keeps Lightning's checkpoints, under out/lightning.
model_checkpoint:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint  # the class; further keys are its arguments
  save_top_k: -1  # how many checkpoints to keep; -1 for every epoch's
