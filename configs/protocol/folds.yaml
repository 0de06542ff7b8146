name: folds
folds: 5
test: []
validation: []
validation_share: 0.15
refit: false
score: all
only: []
