# AdamW, at the recipe's learning rate and weight decay.
_target_: torch.optim.AdamW  # the class, which is given the parameters and the other keys
lr: null  # the learning rate; default: training.learning_rate
weight_decay: null  # the weight decay; default: training.weight_decay
