"""The plots of a committee's report. An arm's colour follows its place in the tables, and never its role."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter
from scipy import special

from bfseq.model.design import Design
from bfseq.model.results.committee import KaplanMeier
from bfseq.model.terms import capitalised
from bfseq.report.committee.subject import BAYES_FACTOR, Subject
from bfseq.report.plots import canvas, effect_axis, odds_axis
from bfseq.report.plots.canvas import PALETTE
from bfseq.report.rules import wording_of

_STYLES = {"h1": (PALETTE[0], "-"), "h0": (PALETTE[1], "--"), "stop_enrolment": (PALETTE[2], "-.")}
_MOST_MARKED = 30
_NEAREST_TO_CERTAIN = 1e-9


class Estimate(NamedTuple):
    name: str
    value: float
    lower: float
    upper: float


def draw_curves(ax: Axes, curves: Sequence[tuple[str, KaplanMeier]]) -> None:
    for (name, curve), colour, style in zip(curves, (PALETTE[6], PALETTE[3]), ("-", "--"), strict=False):
        ax.step(curve.times, curve.shares, where="post", color=colour, linestyle=style, label=name)
    ax.set(xlabel="Time from entry", ylabel="Without an event", ylim=(0, 1.02), xticks=curves[0][1].marks)
    ax.set_xlim(left=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.legend(ax)


def draw_estimates(ax: Axes, design: Design, estimates: Sequence[Estimate]) -> None:
    for row, one in enumerate(estimates):
        value, *ends = effect_axis.shown(design, one[1:])
        ax.plot(ends, [-row, -row], color="black", linewidth=1.1)
        ax.plot(value, -row, "o", color="black", markersize=4)
    ax.axvline(effect_axis.shown(design, [design.null_value])[0], color="#555555", linewidth=0.8)
    ax.set_yticks(-np.arange(len(estimates)), [one.name for one in estimates])
    ax.set_ylim(0.5 - len(estimates), 0.5)
    effect_axis.label(ax, design, "x")


def draw_robustness(ax: Axes, subject: Subject) -> None:
    factors, values = np.array(subject.briefing.by_scale).T
    ax.plot(factors, values / math.log(10), color="black", label="These data")
    ax.plot(factors[factors == 1], values[factors == 1] / math.log(10), "o", color="black", label="The planned prior")
    for condition in subject.briefing.conditions:
        label, outcome, _ = subject.quantities[condition.key]
        if label == BAYES_FACTOR:
            ax.axhline(math.log10(condition.threshold), **_threshold_style(subject, outcome))
    ax.set(xscale="log", xlabel="Factor on the prior's scale")
    ax.set_xticks([0.25, 0.5, 1, 2, 4], ["1/4", "1/2", "1", "2", "4"])
    ax.xaxis.set_minor_locator(NullLocator())
    _bayes_factor_axis(ax, subject.design)
    canvas.legend(ax)


def panel_labels(subject: Subject) -> list[str]:
    """Return the quantities that have a threshold at some look."""
    keys = {key for look in subject.briefing.schedule for key in look.thresholds}
    return list(dict.fromkeys(quantity.label for key, quantity in subject.quantities.items() if key in keys))


def draw_path(figure: Figure, subject: Subject) -> None:
    """Draw a panel for each quantity. Probabilities are spaced by their log odds, so that thresholds stand apart."""
    labels, schedule = panel_labels(subject), subject.briefing.schedule
    totals = [look.n + (look.n_control or 0) for look in schedule]
    is_marked = len(schedule) <= _MOST_MARKED
    for ax, label in zip(canvas.panels(figure, labels, across=2, share_y=False), labels, strict=True):
        is_bayes_factor = label == BAYES_FACTOR
        for key, quantity in subject.quantities.items():
            levels = np.array([look.thresholds.get(key, np.nan) for look in schedule])
            if quantity.label == label and not np.isnan(levels).all():
                heights = np.log10(levels) if is_bayes_factor else _log_odds(levels)
                marker = ("v" if quantity.relation in "<\u2264" else "^") if is_marked else ""
                ax.plot(totals, heights, marker=marker, markersize=4, **_threshold_style(subject, quantity.outcome))
        values = np.array([subject.values_at(look).get(label, np.nan) for look in subject.path.looks])
        heights = values / math.log(10) if is_bayes_factor else _log_odds(values)
        size = 4.5 if is_marked else 2
        ax.plot(totals[: len(values)], heights, color="black", marker="o", markersize=size, label="Observed")
        ax.set_xlim(0, 1.05 * max(totals))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
        ax.set_xlabel("Total n" if schedule[0].n_control else capitalised(subject.unit))
        if is_bayes_factor:
            _bayes_factor_axis(ax, subject.design)
        else:
            ax.set_ylim(min(ax.get_ylim()[0], -0.1), max(ax.get_ylim()[1], 0.1))
            odds_axis.set_ticks(ax)
            ax.set_ylabel("Probability")
    canvas.shared_legend(figure)


def _threshold_style(subject: Subject, outcome: str) -> dict[str, Any]:
    colour, style = _STYLES[outcome]
    return {"color": colour, "linestyle": style, "linewidth": 0.9, "label": capitalised(subject.stop_name(outcome))}


def _log_odds(probabilities: np.ndarray) -> np.ndarray:
    return np.asarray(special.logit(probabilities.clip(_NEAREST_TO_CERTAIN, 1 - _NEAREST_TO_CERTAIN)) / math.log(10))


def _bayes_factor_axis(ax: Axes, design: Design) -> None:
    """Label the axis, and extend it to whole powers of ten so that it has ticks."""
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, -1.1), max(high, 1.1 if high > 0 else 0.1))
    wording_of(design).label_axis(ax)
