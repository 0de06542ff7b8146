"""A person's own places, from wi-fi scans and GPS fixes, and the role that each plays in their life."""
