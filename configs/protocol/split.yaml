defaults: [folds, _self_]
name: split
