# Lowers the rate when progress stops. It watches val/score, or train/loss if nobody validates.
_target_: torch.optim.lr_scheduler.ReduceLROnPlateau  # the class, which is given the optimiser and the other keys
factor: 0.3  # what the rate is multiplied by
patience: 2  # how many epochs without progress are let pass before that
