defaults: [default, _self_]
order: [orphans]
