# One model, tested on the people in protocol.test, or else on the last quarter.
defaults: [folds, _self_]
name: split
