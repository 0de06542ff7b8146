# Which trained model a command uses, and how.
model_path: null  # a model folder, or a name that `harnet models` lists
trust: []  # modules whose classes the model may import, if it uses your own
privacy: false  # hear only 100 ms of each second of sound, and one minute in six
poi: null  # the table of points of interest, if it has moved since training
threads: null  # how many CPU threads to use; default: all cores
