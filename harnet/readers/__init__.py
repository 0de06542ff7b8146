"""Files to recordings: one module per format, and the table reader that they share."""
