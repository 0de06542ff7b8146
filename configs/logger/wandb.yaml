# Weights & Biases. All keys but `backend` are arguments of wandb.init.
backend: wandb
project: harnet  # the project that the run belongs to
entity: null  # the user or team that owns the project; default: your account's own
group: null  # a name that several runs share, such as those of a sweep
name: null  # the run's name in the dashboard
tags: null  # a list of tags for the run
mode: null  # online, offline or disabled; offline needs no network
