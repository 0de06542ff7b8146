defaults: [forest, _self_]
name: vote
max_rows: 12000
