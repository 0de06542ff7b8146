"""Rules that refine predictions, and the episodes that Event Calculus makes of them."""
