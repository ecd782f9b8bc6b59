"""Immutable results, which are also the stored JSON formats."""
