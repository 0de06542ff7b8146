defaults:
  - common
  - reading
  - using
  - _self_
command: adapt
model_path: ready:day  # the general model, or one that was already adapted to this person; it is not changed
method: mcat  # how the model learns the person: mcat, pd, pi, pia, piah or finetune
rounds: 3  # how often MCAT selects its sure guesses and retrains on them; 0 only adds the personal model
personal_model: kernel  # what MCAT fits to the person's labels: kernel, or forest as in its paper
meta_model: linear  # what decides whom MCAT trusts and what it selects: linear, or tree as in its paper
seed: 0  # seeds the adaptation's random choices
new_classes: []  # labels that are really new activities, though they look like a misspelt class
