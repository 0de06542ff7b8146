# No rule: the model's own choices stand.
defaults: [default, _self_]
order: []
