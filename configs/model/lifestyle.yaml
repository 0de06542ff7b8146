# The network for minutes of daily life: an encoder per modality, and context over the last steps.
# The other networks take these keys too. An entry of `encoders` is named by a kind of modality, or by one modality.
defaults:
  - temporal: cnn  # the network that gives a step the context of those before it
  - _self_
kind: neural  # the family of the model, which decides its other keys: neural, classical or effort
width: 64  # the size of a step's vector, from the encoders on
modality_dropout: 0.15  # in training, how often each sensor is hidden for a whole sequence, so that it may be missing
clock_dropout: 0.0  # in training, how often the clock is hidden, so that a recording with no date is served too
dropout: 0.1  # the dropout before the output layer
encoders:
  imu:
    orientation: "${orientation}"  # free sees only motion along and across gravity; fixed also the axes and the tilt
    channels: [16, 24, 32]  # the output channels of each convolution
    strides: [2, 2, 2]  # the stride of each convolution
    kernel: 5  # the length of their filters
    crop: 0.4  # in training, the share of the window that is taken, from a random point
  audio:
    bands: 32  # how many mel bands the spectrogram has
    front: 0  # the channels of a thin first stage that shares its filters between bands; 0 for none
    channels: 32  # the channels of the 1D-CNN
    layers: 2  # the depth of the 1D-CNN
    crop_s: 1.0  # in training, how much of the sound is taken, from a random point
  place:
    ranks: 4  # places are told apart by their rank in time spent up to this one, which also stands for all later ones
    own_places: 64  # how many of a person's places and rooms get a vector of their own in adaptation
  tabular:
    bins: 10  # how many soft thresholds each column passes through
    dropout: 0.2  # in training, the share of columns hidden for a whole sequence, as if from another phone
  clock:
    bins: 10  # the soft thresholds for each of the clock's columns
    dropout: 0.0  # in training, the share of the clock's columns that is hidden
novelty:
  # how a step's distance from the known activities is measured:
  scorer: mahalanobis  # mahalanobis, knfst, neighbours, energy, one_class_svm or binary_svm; none for no novelty head
  threshold: rate  # rate flags false_alarms of the known steps; two_sigma is Guo's, twice their scores' deviation
  false_alarms: 0.02  # the share of held-out people's known steps that threshold=rate flags
  landmarks: 500  # the most samples that a scorer keeps, spread evenly over the classes
  last_layer: false  # judge motion by its encoder's last layer alone: by the kind of movement, and not its strength
