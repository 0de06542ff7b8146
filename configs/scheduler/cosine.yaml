# The rate rises, and then falls to zero along a cosine.
name: cosine  # a built-in schedule, cosine or constant; any other is named by _target_
warmup: 0.12  # the share of the run in which the rate rises
