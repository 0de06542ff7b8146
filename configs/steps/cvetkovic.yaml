# The lifestyle steps, with this paper's places.
defaults: [lifestyle, _self_]
places: {method: paper, roles: cvetkovic, clusters: 20, min_minutes: 20}
