# The lifestyle steps, with this paper's places.
defaults: [lifestyle, _self_]
places: {method: paper, roles: lustrek, clusters: 20, min_minutes: 20}
