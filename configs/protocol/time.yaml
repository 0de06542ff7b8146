# Holds out some of each person's own time, so one person is enough.
defaults: [folds, _self_]
name: time
refit: true
by: auto  # what is held out: day, recording, stretch (the end of each labelled one), or auto to choose
test_share: 0.25  # about how much of the time is held out
gap_s: null  # the time left out between the sides; default an hour by day, and a minute by recording
