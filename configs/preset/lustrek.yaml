# @package _global_
places: {method: paper, roles: lustrek, clusters: 20, min_minutes: 20}
