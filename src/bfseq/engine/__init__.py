"""Bayes factors, stopping regions and their probabilities, without simulation."""
