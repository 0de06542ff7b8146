# @package _global_
# The papers' ten classes as seven.
data:
  merge:
    home-chores: home
    home-leisure: home
    food preparation: home
    out-errands: out
    out-leisure: out
