order: [hours, decode, orphans, eating]
hours:
  method: default  # weigh activities by how usual they are at the hour; paper: forbid them outside their hours
  activities: null
  margin_min: 60
  rare_share: 0.02
  min_days: 4
  # The rest is for method default, and was chosen on the first halves of ExtraSensory and campus-days.
  commonness: 0.5  # more gains a little accuracy, and loses the rare activities
  timing: 0.1  # more counts the clock twice, since the model reads it too
  own_timing: 0.5  # more lets a few answers outweigh the sensors
  meal_favour: 1.2  # gives eating back part of what commonness takes
  sure: 0.9  # a step that is more probable keeps its activity
decode: {past_steps: 40, future_steps: 30, evidence: 0.7, favour: null, max_gap_s: 300, anticipate: true}
orphans: {}
eating: {activity: null, max_steps: 2, longest_s: 3600, doubt: 0.5}  # doubt: the step is more likely wrong than right
