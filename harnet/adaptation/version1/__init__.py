"""MCAT as release 0.1.0 ran it. Only a model that was adapted by that release comes here, to go on as it began."""
