# One device, a GPU if there is one. The keys are arguments of Lightning's Trainer; add others as +trainer.name=value.
max_epochs: 10  # the most passes over the training data
accelerator: auto  # the kind of device: auto, cpu or gpu
devices: 1  # how many devices of each machine train; -1 for all
num_nodes: 1  # how many machines train
strategy: auto  # how several devices share the work, such as ddp
precision: 32-true  # the number format; bf16-mixed is mixed precision
gradient_clip_val: null  # the norm that gradients are clipped to; default: no clipping
deterministic: false  # use only operations that repeat exactly, which matters on a GPU
enable_progress_bar: true  # show a progress bar; only ever on a terminal
fast_dev_run: null  # true tries one batch, and then everything after the fit; no model is kept
overfit_batches: null  # train and validate on so many fixed batches; no model is kept
limit_train_batches: null  # a count or a share of each epoch's training batches
limit_val_batches: null  # a count or a share of each epoch's validation batches
profiler: null  # write a profile of each fit: simple, advanced or pytorch
