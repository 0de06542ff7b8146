# Only the rule that a lone step takes the activity of both its neighbours.
defaults: [default, _self_]
order: [orphans]
