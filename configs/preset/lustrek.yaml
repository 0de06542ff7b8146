# @package _global_
# Twenty clusters, with the roles of Luštrek 2015.
places: {method: paper, roles: lustrek, clusters: 20, min_minutes: 20}
