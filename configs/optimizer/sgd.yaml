# SGD with momentum. Set optimizer.lr too, since training.learning_rate is low for SGD.
_target_: torch.optim.SGD
lr: null
weight_decay: 0.0001
momentum: 0.9  # the share of the last update that carries on into the next
