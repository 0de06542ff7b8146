data:
  path: null  # a file, folder or zip, with one person or many
  people: null  # read only these ids, as in [ana,ben]
  timezone: null  # an IANA zone, for data that names none
  free_days: null  # default [saturday,sunday]
  date_order: null  # dmy or mdy, for dates such as 01/02/2024
  decimal: null  # point or comma, for numbers such as "1,234"
  encoding: null  # for files that are not Unicode; default cp1252
  units: null  # as in "{accelerometer: g}"
  columns: null  # own name to plain name, as in "{t: time, ax: x}"
  files: null  # own file name to stream, as in "{acc_log: accelerometer}"
  labels: null  # a further table of labels, such as a filled-in questions.csv
  merge: null  # label to class, as in "{lunch: eating}"
  cache: null  # default $HARNET_CACHE, or ~/.cache/harnet
