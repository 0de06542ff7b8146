# Two CPU processes, to try distributed training without a GPU.
defaults: [default, _self_]
accelerator: cpu
devices: 2
strategy: ddp
