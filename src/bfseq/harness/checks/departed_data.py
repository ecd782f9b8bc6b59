"""What raw data must show where they break the model in the way that a dossier describes."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import special

from bfseq.engine.assembly import assemble
from bfseq.engine.observed import Summary
from bfseq.harness.agreement import Array
from bfseq.model.design import Design

Summaries = dict[str, Summary]


def _as_declared(design: Design, samples: Sequence[Array], effects: Array) -> Summaries:
    return assemble(design).endpoint.summaries(samples, effects)


def _reshaped(
    shares: tuple[float, float, float], design: Design, samples: Sequence[Array], effects: Array
) -> Summaries:
    """Return the summaries of errors that keep their mean and SD, but have another shape.

    `shares` are the expected shares above the mean, within one SD of it, and within three SDs.
    """
    expected = dict(zip(("above the mean", "within one SD", "within three SDs"), shares, strict=True))
    found = {}
    for name, summary in _as_declared(design, samples, effects).items():
        values, _, share = name.partition(" share ")
        if share and values != "y":  # The value y is a sum of two errors, so it has other shares.
            found[name] = summary._replace(expected=expected[share])
        elif not share and name.endswith(" mean"):
            found[name] = summary
    return found


def _unequal_variances(
    factors: tuple[float, float], design: Design, samples: Sequence[Array], effects: Array
) -> Summaries:
    declared = _as_declared(design, samples, effects)
    found = {}
    for arm, factor in zip(("treatment", "control"), factors, strict=True):
        variance = declared[f"{arm} variance"]
        found[f"{arm} mean"] = declared[f"{arm} mean"]
        found[f"{arm} variance"] = variance._replace(expected=factor * variance.expected)
    return found


def _drifting_rate(design: Design, samples: Sequence[Array], effects: Array) -> Summaries:
    found = {}
    for (name, planned), responses in zip(_as_declared(design, samples, effects).items(), samples, strict=True):
        size, rate = responses.shape[1], np.reshape(planned.expected, (-1, 1))
        odds_ratios = np.exp(np.linspace(-0.25, 0.25, 2 * size + 1)[1::2])
        rates = rate * odds_ratios / (1 - rate + rate * odds_ratios)
        for half, rows in (("early", slice(size // 2)), ("late", slice(size // 2, None))):
            if count := rates[:, rows].shape[1]:
                found[f"{half} {name}"] = Summary(
                    responses[:, rows].sum(axis=(1, 2)), count, rates[:, rows].mean(axis=1)
                )
    return found


def _delayed_effect(design: Design, samples: Sequence[Array], effects: Array) -> Summaries:
    course = dict(design.endpoint)
    first_tenth = course["control_median"] * math.log2(1 / 0.9) ** (1 / course["shape"])
    onset = max(course["onset"], first_tenth)
    delayed = design.model_copy(update={"endpoint": design.endpoint.model_copy(update={"onset": onset})})
    return {name: summary for name, summary in _as_declared(delayed, samples, effects).items() if "hazard" in name}


def _frailty(design: Design, samples: Sequence[Array], effects: Array) -> Summaries:
    """Return the summaries under a gamma frailty of variance 1/2. A cumulative hazard H becomes 2 log(1 + H / 2)."""
    course, (_, time, event) = dict(design.endpoint), np.moveaxis(samples[1], 2, 0)
    hazard = 2 * np.log1p(math.log(2) * (time / course["control_median"]) ** course["shape"] / 2)
    late = (np.maximum(hazard - 1, 0), event * (hazard > 1))
    return {
        f"{name} control hazard over the frail one": Summary(events.sum(axis=1), exposure.sum(axis=1), 1.0)
        for name, (exposure, events) in {"whole": (hazard, event), "late": late}.items()
    }


_T4_WITHIN = 2 * special.stdtr(4, math.sqrt(2) * np.array([1, 3])) - 1
# The empty name stands for the design as declared.
BY_DEPARTURE: dict[str, Callable[[Design, Sequence[Array], Array], Summaries]] = {
    "": _as_declared,
    "skewed": partial(_reshaped, (math.exp(-1), -math.expm1(-2), -math.expm1(-4))),
    "skewed to the left": partial(_reshaped, (-math.expm1(-1), -math.expm1(-2), -math.expm1(-4))),
    "heavy-tailed": partial(_reshaped, (0.5, _T4_WITHIN[0], _T4_WITHIN[1])),
    "unequal variances": partial(_unequal_variances, (1.6, 0.4)),
    "unequal variances, reversed": partial(_unequal_variances, (0.4, 1.6)),
    "drifting rate": _drifting_rate,
    "delayed effect": _delayed_effect,
    "frailty": _frailty,
}
