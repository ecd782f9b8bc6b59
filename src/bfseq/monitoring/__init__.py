"""Applying a design to observed data: the evidence and the decision at each look, as the engine computes them."""
