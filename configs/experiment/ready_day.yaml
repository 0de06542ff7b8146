# @package _global_
# How `make models` trains ready:day.
defaults:
  - lifestyle
  - override /protocol: all
  - _self_
datasets:
  extrasensory: {path: "${oc.env:HARNET_DATA,data}/extrasensory"}
  campus: {path: "${oc.env:HARNET_DATA,data}/campus-days", merge: {home: [home, sleep]}, weight: 0.5}
steps:
  modalities: [portable, gps, wifi, stays, clock]
  clock_needs_date: true
model:
  clock_dropout: 0.15
  encoders:
    place:
      general: false  # false: a place's number and role count only once the model is adapted to the person
training: {borrow_places: true}
trainer: {max_epochs: 2}
