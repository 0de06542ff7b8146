defaults:
  - common
  - reading
  - _self_
command: routine
learn_until: null  # nothing before this time alarms; default: as soon as there is enough history
state: null  # a folder that remembers each person, so that a later run goes on from here
timeline: null  # a timeline.csv as the source of movement
alarms_per_week: 1.0  # to expect of an unchanged routine: for activity, and again for location
activity: default  # or the paper's: magnitude, pca, features
location: default  # or paper
thresholds: calibrated  # or paper, for its activity methods
always_m: 750  # a stay this far from every known place always alarms
history_days: 90
activity_days: 2  # the history that each needs
location_days: 5
activity_columns: []  # the features that measure movement, if their names do not tell
