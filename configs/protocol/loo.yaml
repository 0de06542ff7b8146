# Each person is tested alone, by a model of all the others.
defaults: [folds, _self_]
name: loo
