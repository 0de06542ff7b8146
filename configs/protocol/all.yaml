defaults: [folds, _self_]
name: all
refit: true
