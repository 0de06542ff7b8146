# What `harnet models` and the reports say of each ready model. docs/figures.md has the method behind each score.
day:
  tells: Sleep, home, work, eating, exercise, out and transport, by the minute.
  needs: Any of a phone's accelerometer, GPS and wi-fi; or ExtraSensory's own files. A gyroscope and a date help.
  reads: [accelerometer, linear_acceleration, gravity, gyroscope, location, wifi, features]
  otherwise: For a recording of seconds, use model=ready:moves; for a watch, model=ready:wrist.
  data:
    - ExtraSensory, through the portable features. 30 people at a university in San Diego, for about a week each. They
      reported their own labels.
    - campus-days, for places. GPS of 15 students at Dartmouth, for up to ten weeks. Nobody reported its labels; they were
      derived by rule from buildings, timetables and dining payments.
  terms:
    - "ExtraSensory: Vaizman, Ellis and Lanckriet 2017, UC San Diego. Public; citation required."
    - "StudentLife, the source of campus-days: Wang et al. 2014, Dartmouth. Citation requested."
    - &mirrors The data came from public mirrors, and its terms could not be confirmed with the publishers.
    - No licence for commercial use could be confirmed for either.
  scores:
    - "Unseen people of ExtraSensory: accuracy 0.62 and F1 0.51. The time of day alone has 0.56 and 0.27."
    - "Unseen people of campus-days, from GPS alone: accuracy 0.89, with sleep counted as home."
    - "An unseen data set, outings, of two people: a mean recall of 0.88 over transport, exercise and the rest."
  failures:
    - It misses nine in ten minutes of eating from motion (F1 0.12). From GPS it knows only eating in a dining hall.
    - Being out is mostly missed from motion alone (F1 0.23), and a third of walking on outings is misjudged.
    - From GPS alone, sleep is a guess from the hour and from being at home, and can be hours too long.
    - On the first day it knows no home and no work.
moves:
  tells: Still, walk, run and stairs, every 1.25 s from the last 5 s.
  needs: A phone's accelerometer at 20 Hz or more, in any position.
  reads: [accelerometer, linear_acceleration, gravity]
  otherwise: It needs five unbroken seconds of a phone's accelerometer. For a watch, use model=ready:wrist.
  data:
    - WISDM's phone. 20 people who followed a script, with the phone in a pocket.
    - MotionSense. 8 people who followed a script, with an iPhone in a pocket.
  terms:
    - &wisdm "WISDM: Weiss 2019, UCI data set 507. CC BY 4.0 according to mirrors."
    - "MotionSense: Malekzadeh et al. 2019. MIT."
    - *mirrors
  scores:
    - "An unseen data set, HAPT, with the phone at the waist: accuracy 0.95 and F1 0.92. On the 15 of its people who had
      no part in choosing settings, F1 0.91."
    - "An unseen data set, outings: it finds 90% of running and 77% of walking."
  failures:
    - It misses about a fifth of walking when the phone is at the waist.
    - It marks only about half of cycling or of a train ride as novel. The rest passes for a known movement.
    - It has never seen a slow or aided walk.
wrist:
  tells: Walk, run, stairs, still, typing, writing, teeth, eating, drinking, ball, clapping and folding, every 5 s from the
    last 10 s.
  needs: A watch's accelerometer at 20 Hz or more, on either wrist. Its gyroscope helps.
  reads: [wrist_accelerometer, wrist_gyroscope]
  otherwise: >-
    It needs ten unbroken seconds from a wrist. If the file is a watch's, name it wrist_accelerometer.csv, or set
    data.files. For a phone, use model=ready:moves.
  data:
    - WISDM's watch. 39 people who did each activity for three minutes, by a script.
  terms:
    - *wisdm
    - *mirrors
  scores:
    - "Unseen people of WISDM: F1 0.89, and 0.88 for eating. Without a gyroscope, 0.87 and 0.86."
    - No other data set has tested it. The other wrist was tested only by mirroring the signal.
  failures:
    - Its eating is scripted, in three unbroken minutes a food. A real meal has pauses, and a real day has many gestures
      that look like eating. Expect much worse.
    - Drinking is its weakest class (F1 0.76).
    - Whatever else a hand does is called one of its twelve classes, or novel.
effort:
  tells: The physical activity level, from 1 to 3, per six minutes; and a level per day.
  needs: Any of heart rate, steps and a wrist's motion.
  reads: [heart_rate, steps, wrist_accelerometer, features]
  otherwise: ""
  data:
    - MMASH. 17 people for a day each, with heart rate, steps and wrist counts. They kept their own diaries.
  terms:
    - "MMASH: Rossi et al. 2020, PhysioNet. ODbL."
    - *mirrors
  scores:
    - "Unseen people of MMASH: a mean square deviation of 0.162, where a constant has 0.322 and a regression 0.160."
    - No other data set has tested it.
  failures:
    - Only 62 of its 1,819 windows show high effort, so hard exercise is underrated.
    - No labels exist for the daily level, so that is untested.
    - It learned from wrist counts. Raw acceleration is scaled to resemble them, which is untested.
    - Heart rate is read against the person's own rest. Age, and drugs such as beta blockers, change that response.
