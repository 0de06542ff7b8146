defaults:
  - common
  - reading
  - place_settings
  - _self_
  - preset: default  # the place settings of one of the papers
command: places
learn_until: null  # learn places only before this time, as in 2024-05-04, and assign the rest to them
