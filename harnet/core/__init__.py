"""The types that every other part of harnet passes around."""
