"""Fitting under Lightning, protocols, tracking, and the trained model with its folder."""
