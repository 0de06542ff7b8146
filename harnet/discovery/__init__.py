"""Grouping novel steps, and learning the groups once they are named (Guo 2016)."""
