"""Design files, data files and stored results."""
