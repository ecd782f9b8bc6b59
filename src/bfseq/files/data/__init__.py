"""Files of observed data."""
