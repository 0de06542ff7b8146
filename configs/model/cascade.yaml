defaults: [vote, _self_]
name: cascade
