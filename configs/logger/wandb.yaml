# All but `backend` are arguments of wandb.init.
backend: wandb
project: harnet
entity: null
group: null
name: null
tags: null
mode: null  # offline needs no network
