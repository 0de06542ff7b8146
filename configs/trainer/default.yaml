# Arguments of Lightning's Trainer; add others as +trainer.name=value.
max_epochs: 10
accelerator: auto
devices: 1
num_nodes: 1
strategy: auto
precision: 32-true
gradient_clip_val: null
deterministic: false
enable_progress_bar: true
