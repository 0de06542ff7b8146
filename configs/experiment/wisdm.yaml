# @package _global_
# Twelve activities from WISDM.
# The watch alone. No rules: a trial holds one activity, so a window's neighbours would give its class away.
# No distortion, since only known classes are scored.
defaults:
  - motion
  - override /model: wrist
  - override /rules: none
  - _self_
published: {page: "https://archive.ics.uci.edu/dataset/507", folder: "its zip, or the folder that holds raw"}
data:
  merge:
    walking: walk
    jogging: run
    sitting: still
    standing: still
    soup: eating
    chips: eating
    pasta: eating
    sandwich: eating
    kicking: ball
    catch: ball
    dribbling: ball
orientation: fixed
steps:
  window_s: 10
  hop_s: 5
  modalities: [wrist_imu]
  imu: {rate_hz: 20}
trainer: {max_epochs: 16}
training: {distorted: 0.0}
