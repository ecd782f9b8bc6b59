"""Quadrature, interpolation and root finding. No statistics."""
