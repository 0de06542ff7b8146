"""Pure functions of arrays: resampling, the earth frame, and window features."""
