"""Plots of a design. Each function draws on matplotlib axes, and returns them."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from bfseq.engine import evaluation
from bfseq.model import fields
from bfseq.model.design import Design, has_boundaries
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.characteristics import Evaluation, Simulation
from bfseq.model.terms import tested_side
from bfseq.planning.classical import classical_boundaries
from bfseq.report.plots import canvas
from bfseq.report.plots.design_plots import Array, draw_boundaries, draw_curve, draw_distribution, draw_stops

__all__ = ["boundaries", "effect_curve", "n_distribution", "stop_probabilities"]


@with_usual_floats
def stop_probabilities(
    result: Evaluation | Simulation, ax: Axes | None = None, *, simulation: Simulation | None = None
) -> Axes:
    """Plot the cumulative probability of each decision against the sample size.

    Parameters
    ----------
    result
        The result of `evaluate` or `simulate` for one scenario.
    ax
        The axes to draw on. By default, new ones are made with pyplot.
    simulation
        A simulation of the same scenario, to draw as circles over the lines.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.evaluate(bfseq.load("low-pv"), scenario="effect")
    >>> bfseq.plots.stop_probabilities(result).get_ylabel()
    'Cumulative probability'
    """
    _require_one_scenario(result)
    return draw_stops(canvas.axes(ax), result.design, result, simulation)


@with_usual_floats
def boundaries(result: Evaluation, ax: Axes | None = None, *, classical_alpha: float | None = None) -> Axes:
    """Plot the values of the test statistic at which the study stops.

    Parameters
    ----------
    result
        The result of `evaluate` for one scenario.
    ax
        The axes to draw on. By default, new ones are made with pyplot.
    classical_alpha
        If given, the Pocock and O'Brien-Fleming boundaries at this level are drawn too.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.evaluate(bfseq.load("low-pv"), scenario="null")
    >>> bfseq.plots.boundaries(result, classical_alpha=0.025).get_xlabel()
    'n per group'
    """
    _require_one_scenario(result)
    if not has_boundaries(result.design):
        remedy = "With a prior on each arm the decision rests on both arms; plot stop_probabilities instead."
        raise InputError("result", "must be of a design with boundaries", "priors on each arm", remedy)
    classical = {} if classical_alpha is None else _classical(result.design, classical_alpha)
    return draw_boundaries(canvas.axes(ax), result.design, result.boundaries, classical=classical)


@with_usual_floats
def n_distribution(result: Evaluation | Simulation, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the final sample size, with a colour for each decision.

    Parameters
    ----------
    result
        The result of `evaluate` or `simulate` for one scenario.
    ax
        The axes to draw on. By default, new ones are made with pyplot.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.evaluate(bfseq.load("low-pv"), scenario="effect")
    >>> bfseq.plots.n_distribution(result).get_xlabel()
    'Final n per group'
    """
    _require_one_scenario(result)
    return draw_distribution(canvas.axes(ax), result.design, result)


@with_usual_floats
def effect_curve(
    design: Design, ax: Axes | None = None, *, effects: Iterable[float], method: evaluation.Method = "auto"
) -> Axes:
    """Plot the final probability of each decision against the true effect. The line for H1 is the power curve.

    Parameters
    ----------
    design
        The design, such as `study.design`.
    ax
        The axes to draw on. By default, new ones are made with pyplot.
    effects
        The true effects, on the scale of the analysis. For example, give log hazard ratios. The axis then shows the
        hazard ratios.
    method
        The method of calculation, as in `evaluate`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.plots.effect_curve(bfseq.load("low-pv").design, effects=[0, 0.5, 1, 1.5]).get_xlabel()
    'True odds ratio'
    """
    values = sorted(fields.number(effect, "effects") for effect in effects)
    if not values:
        raise InputError("effects", "must not be empty", values, "Give the effects to plot.")
    points = evaluation.over_effects(design, values, evaluation.route_for(design, method))
    h1, h0 = np.array([(point.cum_h1[-1], point.cum_h0[-1]) for point in points]).T
    return draw_curve(canvas.axes(ax), design, np.array(values), h1, h0)


def _require_one_scenario(result: object) -> None:
    if not isinstance(result, Evaluation | Simulation):
        remedy = "Give one scenario of a study's result, such as result.scenarios[0]. result.plot() draws them all."
        raise InputError("result", "must be the result of one scenario", type(result).__name__, remedy)


def _classical(design: Design, alpha: float) -> dict[str, Array]:
    if design.endpoint.statistic_is_count:
        raise InputError("classical_alpha", "needs a z or t scale to draw on", alpha, "Leave it out.")
    sign = tested_side(design) or 1
    return {
        "Pocock": sign * classical_boundaries(design, kind="pocock", alpha=alpha),
        "O'Brien-Fleming": sign * classical_boundaries(design, kind="obrien-fleming", alpha=alpha),
    }
