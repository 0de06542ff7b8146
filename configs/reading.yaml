# Where the recordings are, and what their files do not say themselves.
data:
  path: null  # a file, folder or zip, with one person or many
  people: null  # read only these ids, as in [ana,ben]
  layout: null  # what each level of folders names, as in person/activity or */person; or one, for a single person
  timezone: null  # an IANA zone or an offset such as UTC+05:30, for data that names none
  travel: null  # false keeps one time zone throughout, whatever the files say
  free_days: null  # the days of the week without work; default [saturday,sunday]
  date_order: null  # dmy or mdy, for dates such as 01/02/2024
  decimal: null  # the decimal mark, point or comma, for numbers such as "1,234"
  encoding: null  # the code page of files that are not Unicode; default cp1252
  units: null  # the unit of each stream that is not in the plain format's, as in "{accelerometer: g}"
  columns: null  # your column names, each with its plain name, as in "{t: time, ax: x}"
  files: null  # your file names, each with its stream, as in "{acc_log: accelerometer}"
  device: null  # the device to keep, where a table's device column names several
  start: null  # the date and time at which tables begin whose times have no date
  rate_hz: null  # the sampling rate of tables with no time column
  frozen: null  # drop leaves out the stretches in which a sensor repeats one reading; default keep
  labels: null  # a further table of labels, such as a filled-in questions.csv
  merge: null  # renames labels, as in "{lunch: eating}"; null drops one, and a list means any of those classes
  cache: null  # the folder that keeps prepared steps; default $HARNET_CACHE, or ~/.cache/harnet
