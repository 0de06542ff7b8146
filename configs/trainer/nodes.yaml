# Several machines, with one process per GPU started by srun or torchrun.
defaults: [ddp, _self_]
num_nodes: 2
