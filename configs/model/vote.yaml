# The majority of eight classifiers, as in Luštrek 2015. It needs the classical extra.
defaults: [forest, _self_]
name: vote
max_rows: 12000
