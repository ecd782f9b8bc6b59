"""Estimates, intervals and p-values that allow for the stopping rule, by the stage-wise ordering of outcomes."""
