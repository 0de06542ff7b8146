defaults:
  - common
  - reading
  - _self_
command: routine
learn_until: null  # nothing before this time alarms, as in 2024-05-04; default: as soon as there is enough history
state: null  # a folder that remembers each person, so that a later run goes on from here
timeline: null  # a timeline.csv from `harnet predict`, as a further source of movement
alarms_per_week: 1.0  # how many false alarms to expect of an unchanged routine: for activity, and again for location
activity: default  # the method for movement: default, or the paper's magnitude, pca or features
location: default  # the method for whereabouts: default or paper
thresholds: calibrated  # for the paper's activity methods: calibrated on the person's own past, or paper
always_m: 750  # a stay this far from every known place always alarms
history_days: 90  # how many earlier days make up the routine
activity_days: 2  # how many earlier days of movement it needs before it can alarm
location_days: 5  # how many earlier days of fixes it needs before it can alarm
activity_columns: []  # the columns of features that measure movement, if their names do not tell
