episodes:
  pause_steps: 5  # how long an activity can be suspended and still resume
  pauses: {eating: 10, sleep: 30, work: 15}  # the same for single classes
  achieved_steps: 3  # a shorter episode is interrupted, not completed
