# Every person is tested once, in one of several folds. The other protocols take these keys too.
name: folds  # the protocol: folds, loo, split, time or all; choose it as protocol=NAME
folds: 5  # how many folds; the people are dealt into them in the order of their ids
test: []  # the test people of protocol=split, as in [ana,ben]; default: the last quarter
validation: []  # the people who stop training and set thresholds; default: validation_share of the untested ones
validation_share: 0.15  # the share of the untested people who validate; with under three, nobody does
refit: false  # after validation, train anew on the validation people too, for as many epochs
score: all  # which of a test person's labelled steps count: all, or second_half, from their median one on
only: []  # run just these folds, counted from 0, as one job of several
