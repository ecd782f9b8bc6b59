"""Putting results into words and tables."""
