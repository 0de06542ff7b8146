# The 11 steps of Luštrek 2015, each a vote. It needs the classical extra.
defaults: [vote, _self_]
name: cascade
