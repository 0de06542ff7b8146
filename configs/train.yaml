defaults:
  - common
  - reading
  - episodes
  - _self_
  - steps: lifestyle
  - model: lifestyle
  - protocol: folds
  - rules: default
  - trainer: default
  - optimizer: adamw
  - scheduler: cosine
  - loss: cross_entropy
  - callbacks: none
  - logger: csv
  - experiment: demo
  - labels: null
  - launcher: null
  - sweeper: null
command: train
seed: 0
orientation: free  # free: indifferent to how the phone lies; fixed: it is always worn one way
privacy: false  # hear only 100 ms of each second, and one minute in six
abstain: 0.0  # a less confident step is unknown
motion_model: null  # a motion model's folder, for shares of low-level activities
wrist_model: null  # the same for a model of the wrist, beside it
datasets: {}  # several at once, as in +datasets.mine.path=recordings; each takes the keys of data, weight and exclude
trust: []  # modules whose classes those models may import
init: null  # a model folder to fine-tune; its steps and architecture replace the experiment's
freeze: []  # those of its encoders that stay as they are, by modality or kind; or all
augmentations: {}  # your own, as in +augmentations.imu._target_=mine.Jitter
compile: false  # train under torch.compile
threads: null  # default: all cores, or this job's share of them
training:
  learning_rate: 0.002
  weight_decay: 0.05
  batch_size: 32  # sequences; steps, if the network has no context
  sequence_steps: 24
  min_batches: 12  # per epoch, repeating a small data set
  class_balance: 0.65  # from 0 (no class weights) to 1 (equal classes)
  person_balance: 0.9  # the same for the people within a class
  label_smoothing: 0.1
  distorted: 0.0  # the share of motion that is distorted, for an auxiliary task that serves novelty
  borrow_places: false  # show people without places again, at other people's; joins data sets of motion and of places
  patience: 8  # epochs without a better validation score
  members: 1  # networks to average
  workers: 0  # processes that load batches
adapt:  # with a method, each test person is adapted to on their first half, and scored on their second
  method: null  # pd, pi, pia, piah, mcat or finetune
  budget: paper  # the method's own; or none, first, activities, ask, random, all
  first_of: [eating, exercise, home]  # for budget=first
  all_of: [eating, exercise]  # for budget=activities
  questions: 30  # for budget=ask and random
  rounds: 3
  personal_model: kernel  # or forest
  meta_model: linear  # or tree
meta_models: true  # also learn the meta-models that `adapt method=mcat` uses
simulation: null  # set by experiment=demo
published: null  # set by the experiments on public data
