# How wi-fi scans and GPS fixes are clustered into places. In training, these keys are under `steps.places`.
places:
  method: default  # default cuts the clusters at a distance; paper takes Luštrek 2015's distance and a fixed number
  roles: default  # the rule that finds residence and work: default, cvetkovic or lustrek
  clusters: 20  # how many places method=paper makes
  min_minutes: 5  # a cluster that is seen in no more minutes than this is the unknown place, 0
  wifi_cut: 0.987  # the cosine distance at which scans become different places, about buildings; lower gives more
  room_cut: 0.6  # the cosine distance at which scans become different rooms
  gps_cut_m: 150  # the average distance at which fixes become different places
  gps_room_cut_m: 50  # the distance between spots within a GPS place, about buildings; 0 for none
  landmarks: 3000  # the most minutes that are clustered; every other one takes the place of its nearest
  poi: null  # a CSV or Parquet of latitude,longitude,category, which gives each minute a kind of place
  poi_radius_m: 100  # how near a point of interest must be to count
