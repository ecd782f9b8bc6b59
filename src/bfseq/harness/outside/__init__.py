"""Holding an outside engine, or a table of its figures, against ours."""
