# @package _global_
# Minutes of daily life, from whichever sensors there are.
trainer: {max_epochs: 10}
