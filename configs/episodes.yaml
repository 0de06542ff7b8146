# How steps are joined into the episodes of episodes.csv.
episodes:
  pause_steps: 5  # for how many steps an activity can be suspended, and still resume as the same episode
  pauses: {eating: 10, sleep: 30, work: 15}  # the pause in steps for single classes, in place of pause_steps
  achieved_steps: 3  # an episode that was active for fewer steps counts as interrupted, not completed
