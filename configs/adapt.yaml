defaults:
  - common
  - reading
  - using
  - _self_
command: adapt
method: mcat  # or pd, pi, pia, piah, finetune
rounds: 3  # of MCAT's self-training
seed: 0
