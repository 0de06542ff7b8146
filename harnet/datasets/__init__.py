"""Recordings to steps: windows, modalities, the cache, splits and batches."""
