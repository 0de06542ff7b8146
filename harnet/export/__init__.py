"""A model on a phone: one streaming step as a file, its manifest, and the same streaming in Python."""
