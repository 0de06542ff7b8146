# @package _global_
# harnet's own places: as many as the distances between them give.
