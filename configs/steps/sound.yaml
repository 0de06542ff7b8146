# Windows of 5 s of sound.
defaults: [lifestyle, _self_]
window_s: 5
align: start
max_gap_s: 1
modalities: [audio]
audio: {length_s: 5}
