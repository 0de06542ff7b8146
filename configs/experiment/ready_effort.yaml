# @package _global_
# How `make models` trains ready:effort.
defaults:
  - mmash
  - override /protocol: all
  - _self_
data: {path: "${oc.env:HARNET_DATA,data}/mmash"}
