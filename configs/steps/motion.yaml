# Windows of 2.56 s of motion at 50 Hz, half overlapping.
defaults: [lifestyle, _self_]
window_s: 2.56
hop_s: 1.28
align: start
max_gap_s: 1
label_share: 1.0
modalities: [imu, wrist_imu, chest_imu]
imu: {rate_hz: 50, length_s: null, min_share: 0.9}
