"""Turn phone and watch sensors into an account of a person's day."""

__version__ = "0.1.0"
