"""The command line: config in, library calls, files out. The only part of harnet that knows Hydra."""
