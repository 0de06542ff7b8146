# The lifestyle steps, with the places of Luštrek 2015.
defaults: [lifestyle, _self_]
places: {method: paper, roles: lustrek, clusters: 20, min_minutes: 20}
