# One GPU, in mixed precision. It fails if there is none.
defaults: [default, _self_]
accelerator: gpu
precision: bf16-mixed
