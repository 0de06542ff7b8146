defaults:
  - common
  - reading
  - using
  - _self_
command: adapt
method: mcat  # or pd, pi, pia, piah, finetune
rounds: 3  # of MCAT's self-training
seed: 0
new_classes: []  # labels that are really new activities, though they look like a misspelt class
