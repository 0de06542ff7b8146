defaults: [/place_settings@_here_, _self_]
window_s: 60
hop_s: null
align: clock
max_gap_s: 3600
label_share: 0.5
modalities:
  [imu, wrist_imu, chest_imu, energy, portable, low_level, wrist_level, audio, wifi, gps, movement, stays, heart_rate,
   respiration, steps, features, clock]
exclude: []
hold: {rhythms: 3, longest_s: 10800, resting_s: 57600}
hindsight: false
clock_needs_date: false  # true: a recording with no date gets no clock; train with model.clock_dropout
imu: {rate_hz: 25, length_s: 20, min_share: 0.1, gap_s: 0.5, sensors: [gyroscope], wrist_sensors: [gyroscope], linear: true}
audio: {rate_hz: 16000, length_s: 4, privacy: "${privacy}"}
