defaults:
  - common
  - _self_
command: simulate
people: 6  # how many people to make up
days: 3  # how many days each one records
seed: 0  # the same seed gives the same people
imu_rate_hz: 25  # the sampling rate of the motion sensors
imu_burst_s: 4  # how long each burst of motion lasts; 60, with imu_every_min=1, records without a pause
imu_every_min: 2  # minutes from one burst of motion to the next
audio_rate_hz: 8000  # the sampling rate of the sound clips
audio_clip_s: 1  # how long each clip lasts
audio_every_min: 6  # minutes from one clip to the next
wifi_every_min: null  # minutes between scans; default: throttled, to half-hourly while the person sleeps
gps_every_min: null  # minutes between fixes; default: 5 to 20, and every third phone only on movement
dropouts: 1  # how often a day each sensor fails for up to two hours
nights_off: 1  # how many nights each phone is switched off
