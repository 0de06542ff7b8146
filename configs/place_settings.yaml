places:
  method: default  # paper: the distance of Luštrek 2015, and a fixed number of clusters
  roles: default  # or cvetkovic, lustrek
  clusters: 20  # for method=paper
  min_minutes: 5  # a cluster seen no longer is the unknown place, 0
  wifi_cut: 0.987  # the cosine distance between places, about buildings
  room_cut: 0.6  # the same between rooms
  gps_cut_m: 150
  gps_room_cut_m: 50  # spots within a GPS place, about buildings; 0 for none
  landmarks: 3000  # the most minutes that are clustered
  poi: null  # a CSV or Parquet of latitude,longitude,category
  poi_radius_m: 100
