# @package _global_
places: {method: paper, roles: cvetkovic, clusters: 20, min_minutes: 20}
