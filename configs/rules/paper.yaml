# The papers' rules, in their order.
defaults: [default, _self_]
order: [orphans, hours, eating]
hours: {method: paper}
eating: {doubt: 0.0}
