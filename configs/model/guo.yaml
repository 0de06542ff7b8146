# The pipeline of Guo 2016: its 240 features, a random forest, and KNFST with the 2σ threshold.
defaults: [forest, _self_]
orientation: fixed
novelty: {scorer: knfst, threshold: two_sigma}
