"""Making a general model one person's own, from few labels or none."""
