"""Made-up people, to test the plumbing. Scores on them support no claim about accuracy."""
