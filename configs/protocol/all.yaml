# Nobody is tested: one model of everyone. Its scores are on its own training people.
defaults: [folds, _self_]
name: all
refit: true
