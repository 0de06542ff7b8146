# @package _global_
# The activity level on MMASH, with each person tested alone.
defaults:
  - effort
  - override /protocol: loo
  - _self_
published: {page: "https://physionet.org/content/mmash/1.0.0/", folder: "the zip or folder that holds user_1"}
