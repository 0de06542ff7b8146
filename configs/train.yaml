defaults:
  - common
  - reading
  - episodes
  - _self_
  - steps: lifestyle  # how recordings are cut into steps
  - model: lifestyle  # the network or classical model, and its novelty head
  - protocol: folds  # who trains, who validates and who is tested
  - rules: default  # the rules that refine the model's choices
  - trainer: default  # the hardware, and other arguments of Lightning's Trainer
  - optimizer: adamw  # the optimiser; further keys are its class's arguments
  - scheduler: cosine  # how the learning rate changes during a run
  - loss: cross_entropy  # what training minimises
  - callbacks: none  # Lightning callbacks, one or a list
  - logger: csv  # where curves and scores are tracked, beside curves.csv
  - experiment: demo  # a whole recipe, which chooses among the other groups and changes their keys
  - labels: null  # a ready-made data.merge
  - launcher: null  # where the jobs of a sweep (-m) run
  - sweeper: null  # what chooses the jobs of a sweep (-m), in place of a full grid
command: train
seed: 0  # seeds the weights, batches and augmentations; on a CPU it repeats exactly at the same number of threads
orientation: free  # free: indifferent to how the phone lies; fixed: it is always worn one way
privacy: false  # hear only 100 ms of each second of sound, and one minute in six
abstain: 0.0  # a step whose best probability is lower becomes unknown; the model keeps this threshold
motion_model: null  # a motion model, whose shares of low-level activities become the modality low_level
wrist_model: null  # a model of the wrist, whose shares become the modality wrist_level
# several data sets at once, in place of data.path, as in +datasets.mine.path=recordings;
datasets: {}  # each takes the keys of data, a weight (its share of the loss) and modalities to exclude
trust: []  # modules whose classes init, motion_model and wrist_model may import
init: null  # a model to fine-tune; its steps and architecture replace the experiment's
freeze: []  # the encoders of init that stay as they are, by modality or kind; or all
augmentations: {}  # your own, by modality or kind, as in +augmentations.imu._target_=mine.Jitter
compile: false  # train under torch.compile
threads: null  # how many CPU threads to use; default: all cores, or this job's share of them
training:
  learning_rate: 0.002  # the highest rate of the schedule, unless optimizer.lr is set
  weight_decay: 0.05  # the optimiser's weight decay, unless optimizer.weight_decay is set
  batch_size: 32  # sequences per batch and process; single steps, if the network has no context
  sequence_steps: 24  # how many steps a training sequence has
  min_batches: 12  # an epoch repeats a small data set until it has this many batches
  class_balance: 0.65  # how much more rare classes weigh, from 0 (no weights) to 1 (all classes equal)
  person_balance: 0.9  # how evenly people weigh within a class, from 0 (by their steps) to 1 (all equal)
  label_smoothing: 0.1  # the share of each label that is spread over all classes; only for loss=cross_entropy
  distorted: 0.0  # the share of motion that is distorted, for an auxiliary task that serves novelty
  borrow_places: false  # show people without places again, at other people's; joins data sets of motion and of places
  patience: 8  # stop after so many epochs without a better validation score, and go back to the best
  members: 1  # how many networks are trained and averaged
  workers: 0  # how many further processes load batches
adapt:
  # adapt to each test person on their first half, and score them on their second, by this method:
  method: null  # pd, pi, pia, piah, mcat or finetune
  budget: paper  # which labels the method sees: paper (its own), none, first, activities, ask, random or all
  first_of: [eating, exercise, home]  # budget=first gives the first occurrence of each of these
  all_of: [eating, exercise]  # budget=activities gives every label of these
  questions: 30  # how many stretches budget=ask and budget=random label
  rounds: 3  # how often MCAT selects its sure guesses and retrains on them
  personal_model: kernel  # what MCAT fits to the person's labels: kernel or forest
  meta_model: linear  # what decides whom MCAT trusts and what it selects: linear or tree
meta_models: true  # also learn, from the validation people, the meta-models that `adapt method=mcat` uses
simulation: null  # keys of `harnet simulate`, for a made-up cohort when data.path is not set; experiment=demo sets it
published: null  # the page and folder that an error names when public data is missing; its experiment sets it
