# Adam, whose weight decay is added to the gradient. AdamW's size of it would swamp the loss, so it has none.
_target_: torch.optim.Adam
lr: null
weight_decay: 0.0
