# @package _global_
# Five activities from the GPS of campus-days, scored on each test person's second half.
# It trains for one epoch, which is 800,000 minutes.
defaults: [lifestyle, _self_]
published: {page: "https://studentlife.cs.dartmouth.edu", folder: "its GPS and derived labels in the plain format"}
protocol: {score: second_half, refit: true}
trainer: {max_epochs: 1}
