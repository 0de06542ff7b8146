# @package _global_
# Six movements from HAPT, tested on its published test people.
# No rules: the recordings follow a script, so a window's neighbours would give its class away.
# No distortion, since only known classes are scored.
defaults:
  - motion
  - override /protocol: split
  - override /rules: none
  - _self_
published: {page: "https://archive.ics.uci.edu/dataset/341", folder: "its zip, or the folder that holds RawData"}
orientation: fixed
training: {distorted: 0.0}
protocol: {test: [2, 4, 9, 10, 12, 13, 18, 20, 24], refit: true}
