# All four rules. A live result comes 31 steps late, since decode and orphans look ahead.
order: [hours, decode, orphans, eating]  # the rules that run, in this order; add the names of your own
hours:
  method: default  # default weighs activities by how usual they are at the hour; paper forbids them outside their hours
  activities: null  # those whose hours count; default all, or with method=paper sleep, work and eating
  margin_min: 60  # a label also tells of the times of day this far around it
  rare_share: 0.02  # added to each share, so that nothing is ruled out; with method=paper, the rarest time left out
  min_days: 4  # after so many labelled days at an hour, the person counts as much as the training people

  # The rest is for method default, and was chosen on the first halves of ExtraSensory and campus-days.

  commonness: 0.5  # the power on an activity's share of all time; more gains a little accuracy, and loses rare ones
  timing: 0.1  # the power on how usual it is at this hour; more counts the clock twice, since the model reads it too
  own_timing: 0.5  # the power on the person's own hours; more lets a few answers outweigh the sensors
  meal_favour: 1.2  # a factor for eating, which gives it back part of what commonness takes
  sure: 0.9  # a step whose activity is more probable than this keeps it
decode:
  past_steps: 40  # how many earlier steps count in smoothing a step
  future_steps: 30  # how many later steps count; a live result is delayed by as many
  evidence: 0.7  # the power on each step's probabilities; lower smooths more
  favour: null  # a factor on single classes, against smoothing them away; default {eating: 1.4}
  max_gap_s: 300  # smoothing does not cross a longer pause between steps
  anticipate: true  # make up for sparse sensors, which show a change only at their next reading
orphans: {}  # a lone step takes the activity of both its neighbours; this rule has no settings
eating:
  activity: null  # the class of meals; default eating, if the model has it
  max_steps: 2  # over how many doubtful steps a meal goes on, unless the person is moving
  longest_s: 3600  # a meal is never extended past this duration
  doubt: 0.5  # a step is doubtful if unknown or less probable than this; at 0.5, more likely wrong than right
