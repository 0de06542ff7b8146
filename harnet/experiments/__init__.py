"""From labelled people to a trained model, and from a protocol to its scores."""
