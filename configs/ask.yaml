defaults:
  - common
  - reading
  - using
  - _self_
command: ask
model_path: ready:day  # the model whose doubts choose the questions
count: 30  # the most questions to ask of each person
