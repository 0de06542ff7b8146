# The lifestyle steps, with the places of Cvetković 2016.
defaults: [lifestyle, _self_]
places: {method: paper, roles: cvetkovic, clusters: 20, min_minutes: 20}
