# @package _global_
# Seven activities from ExtraSensory, by five networks, scored on each test person's second half.
defaults: [lifestyle, _self_]
published: {page: "http://extrasensory.ucsd.edu", folder: "the zip or folder of *.features_labels.csv.gz files"}
protocol: {score: second_half}
training: {members: 5}
trainer: {max_epochs: 3}
