# Minutes on the clock, from every sensor that the data has. The other choices take these keys too.
# `steps.places` holds the keys of `places`.
defaults: [/place_settings@_here_, _self_]
window_s: 60  # how long a step lasts
hop_s: null  # the time from one step's start to the next one's; default: window_s
align: clock  # clock puts steps on round times; start lays them inside each unbroken stretch of motion or sound
max_gap_s: 3600  # the longest time without any sensor that the network's context crosses
label_share: 0.5  # the part of a step that one activity must cover to label it
modalities:  # what a step holds, as far as the data has it
  [imu, wrist_imu, chest_imu, energy, portable, low_level, wrist_level, audio, wifi, gps, movement, stays, heart_rate,
   respiration, steps, features, clock]
exclude: []  # modalities to leave out, as in [audio]
hold:
  rhythms: 3  # a fix, scan or vital sign stands for so many of its stream's usual pauses; 0 holds nothing
  longest_s: 10800  # the most that those pauses can come to
  resting_s: 57600  # how long a fix holds on a phone that reports only when it moves
hindsight: false  # a step may also draw on later fixes, scans and days; only for finished recordings
clock_needs_date: false  # true: a recording with no date gets no clock; train with model.clock_dropout
imu:
  rate_hz: 25  # the rate that motion is resampled to, whatever it was recorded at
  length_s: 20  # how much of a step's longest burst the encoder sees; a shorter one repeats; null for the window
  min_share: 0.1  # the part of that length that a burst must have to be used
  gap_s: 0.5  # a longer pause between samples ends a burst
  sensors: [gyroscope]  # the phone's sensors beside its accelerometer: any of gyroscope, magnetometer and gravity
  wrist_sensors: [gyroscope]  # the watch's sensors beside its accelerometer: gyroscope, or none
  linear: true  # with no accelerometer, take linear_acceleration and estimate where gravity points
audio:
  rate_hz: 16000  # the rate that sound is resampled to
  length_s: 4  # how much sound the encoder sees, spread over the step's clips; less repeats
  privacy: "${privacy}"  # keep only 100 ms of each second, and one minute in six
