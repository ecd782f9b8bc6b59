"""Comparing the results of an outside engine, or a table of them, with ours."""
