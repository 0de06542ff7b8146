# @package _global_
# Twenty clusters, with the roles of Cvetković 2016.
places: {method: paper, roles: cvetkovic, clusters: 20, min_minutes: 20}
