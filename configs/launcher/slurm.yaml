# @package _global_
# A SLURM job each. Set hydra.launcher.partition; for several GPUs, set trainer.devices and trainer.num_nodes.
defaults:
  - override /hydra/launcher: submitit_slurm
hydra:
  launcher:
    timeout_min: 240  # each job's time limit
    nodes: ${trainer.num_nodes}  # machines per job
    tasks_per_node: ${harnet.processes:${trainer.devices}}  # processes per machine: one for each device
    gpus_per_node: ${harnet.gpus:${trainer.accelerator},${trainer.devices}}  # GPUs per machine; none for a CPU job
    cpus_per_task: 4  # cores per process
    mem_gb: 16  # memory per machine
    array_parallelism: 32  # the most jobs that run at once
    max_num_timeout: 3  # how often a job that runs out of time is queued again, to resume
trainer: {enable_progress_bar: false}
