"""Reading the figures that someone else gives: from a table, or from what an engine prints."""
