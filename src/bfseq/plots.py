"""Plots of a design. Each takes matplotlib axes, or makes them, and returns them.

Examples
--------
>>> import bfseq
>>> from matplotlib.figure import Figure
>>> result = bfseq.evaluate(bfseq.load("low-pv").design, effect=0)
>>> bfseq.plots.boundaries(result, Figure().subplots(), classical_alpha=0.025).get_xlabel()
'n per group'
"""

from bfseq.report.design_plots import boundaries, effect_curve, n_distribution, stop_probabilities

__all__ = ["boundaries", "effect_curve", "n_distribution", "stop_probabilities"]
