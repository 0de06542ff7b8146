defaults: [folds, _self_]
name: loo
