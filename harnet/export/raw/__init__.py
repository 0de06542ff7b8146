"""The raw export: one graph from a step's timestamped samples to its refined activity.

Each stage mirrors a piece of the NumPy pipeline, with fixed shapes and only operations that every runtime has.
"""
