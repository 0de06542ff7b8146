defaults:
  - common
  - reading
  - using
  - _self_
command: adapt
model_path: ready:day
method: mcat  # or pd, pi, pia, piah, finetune
rounds: 3  # of MCAT's self-training
personal_model: kernel  # MCAT's; or forest, as in its paper
meta_model: linear  # MCAT's; or tree, as in its paper
seed: 0
new_classes: []  # labels that are really new activities, though they look like a misspelt class
