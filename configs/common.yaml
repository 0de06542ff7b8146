# Where a command writes.
out: outputs/${command}/${oc.env:HARNET_RUN,run}  # the output folder; by default a fresh one, named by the time
overwrite: false  # replace a result that is already there; other files in the folder stay
hydra:
  output_subdir: null
  run: {dir: .}
  sweep: {dir: "${out}", subdir: "${hydra.job.num}"}
  job: {chdir: false, name: "harnet-${command}"}
defaults:
  - _self_
  - override hydra/job_logging: none
