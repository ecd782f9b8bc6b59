"""Designs that differ from the main one in one respect: the weight of its prior, its looks, or a planning value."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from bfseq.engine import evaluation
from bfseq.engine.effective_size import effective_sizes
from bfseq.harness.outside.editing import short
from bfseq.model.borrowing import borrowed_mixture, with_prior_on
from bfseq.model.design import (
    Design,
    has_historical_control,
    weighs_both_means,
    with_analysis,
    with_endpoint,
    with_thresholds,
)
from bfseq.model.errors import InputError
from bfseq.model.null_set import null_set
from bfseq.model.predictive import STOPS
from bfseq.model.priors import Arms, Beta, Flat, Prior, StretchedBeta
from bfseq.model.results.dossier import Topic
from bfseq.model.study import Study, redesigned
from bfseq.model.terms import usual_alpha
from bfseq.planning import schedules
from bfseq.planning.calibration import calibrate

_WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0)
_MOST_LOOKS_DOUBLED = 20  # Beyond this, further looks change little and take long.
# A design takes the first of these priors that its endpoint allows.
_VAGUE: tuple[Prior, ...] = (Flat(), Beta(a=1, b=1), StretchedBeta(width=1))
_FACTORS = {"sd": (0.8, 1.25), "unit_sd": (0.8, 1.25), "accrual_time": (2 / 3, 1.5), "rate": (2 / 3, 1.5)}


class Change(NamedTuple):
    """A changed design. `key` names what was changed, and `value` is its new value."""

    topic: Topic
    key: str
    value: float
    design: Design


def changes(study: Study) -> list[Change]:
    """Return the changed designs. One that is not valid, such as a look between neighbouring sizes, is left out."""
    design, found = study.design, []
    without: Maker = partial(_without_borrowing, study)
    makers = [*_weights(design), without, *_looks(design), *_planning_values(design)]
    for make in makers:
        with suppress(InputError):
            if change := make():
                redesigned(study, change.design)  # This refuses a design that some scenario does not fit.
                evaluation.route_for(change.design, "auto")
                found.append(change)
    return found


Maker = Callable[[], Change | None]


def _weights(design: Design) -> Iterator[Maker]:
    if not effective_sizes(design) or (mixture := borrowed_mixture(design)) is None:
        return

    def at(weight: float) -> Change:
        return Change("borrowing", "weight", weight, with_prior_on(design, mixture.arm, mixture.with_weight(weight)))

    weights = (0.0, 1.0) if weighs_both_means(design) else _WEIGHTS  # Each such design takes seconds.
    yield from (partial(at, weight) for weight in weights if abs(weight - mixture.weight) > 1e-9)


def _without_borrowing(study: Study) -> Change | None:
    """Return the design with vague priors, and with its threshold calibrated to the usual alpha.

    A Bayes factor on the effect has no vague prior: it depends on the prior's scale, however large the study. And one
    arm against a historical control has nothing to compare with but its prior.
    """
    design, prior = study.design, study.design.analysis.prior
    informed = [name.split()[0] for name in effective_sizes(design)]
    is_bayes_factor_on_effect = design.stopping_rule.has_bayes_factor and not isinstance(prior, Arms)
    if not informed or is_bayes_factor_on_effect or has_historical_control(design):
        return None
    alpha, nulls = usual_alpha(design), null_set(study)
    claiming = with_endpoint(design, **{f"{nulls.grid.key}_range": nulls.range}) if nulls.grid else design
    for vague in _VAGUE:
        with suppress(InputError):
            whole = prior.replace(**dict.fromkeys(informed, vague)) if isinstance(prior, Arms) else vague
            plain = redesigned(study, with_analysis(claiming, prior=whole))
            route = evaluation.route_for(plain.design, "auto")
            found = calibrate(plain, alpha=alpha, binding=design.analysis.binding, method=route, jobs=1)
            return Change("borrowing", "alpha", alpha, found.study.design)
    return None


def _looks(design: Design) -> Iterator[Maker]:
    """Yield the makers of two designs: one without every second look, and one with a look added before each."""
    count = len(design.n)
    if design.endpoint.fixes_looks:
        return
    if count > 1:
        kept = list(range(count - 1, -1, -2))[::-1]
        yield partial(_rescheduled, design, [design.n[look] for look in kept], kept)
    if count <= _MOST_LOOKS_DOUBLED and not weighs_both_means(design):
        # A new look takes the thresholds of the interim look that follows it, or else of the last interim look.
        halves = {
            (low + high) // 2: max(min(look, count - 2), 0) for look, (low, high) in enumerate(pairwise((0, *design.n)))
        }
        sources = halves | {size: look for look, size in enumerate(design.n)}
        sizes = sorted(size for size in sources if size)
        if len(sizes) > count:
            yield partial(_with_more_looks, design, sizes, [sources[size] for size in sizes])


def _with_more_looks(design: Design, n: list[int], sources: list[int]) -> Change:
    try:
        return _rescheduled(design, n, sources)
    except InputError:  # The new first look has too few data for a test.
        if len(n) - 1 == len(design.n):
            raise
        return _rescheduled(design, n[1:], sources[1:])


def _rescheduled(design: Design, n: list[int], sources: Sequence[int]) -> Change:
    """Return the design with looks at `n`. Each new look takes the thresholds of its old look in `sources`."""

    def moved(value: Any, looks: Sequence[int]) -> Any:
        return [value[look] for look in looks] if isinstance(value, tuple) else value

    rule, predictive = design.stopping_rule, design.predictive
    if predictive and len(n) > 1:
        stops = {key: moved(getattr(predictive, key), sources[:-1]) for key in STOPS}
        predictive = predictive.replace(**stops).without()
    thresholds = {one.name: moved(one.value, sources) for one in rule.thresholds()}
    looks = schedules.looks_at(design, n) | {"predictive": predictive if len(n) > 1 else None}
    return Change("looks", "looks", len(n), with_thresholds(with_analysis(design, spending=None), thresholds, **looks))


def _planning_values(design: Design) -> Iterator[Maker]:
    """Yield the makers of designs with another standard deviation, recruitment or dropout."""
    endpoint, recruitment = dict(design.endpoint), design.recruitment

    def of_endpoint(key: str, value: float) -> Change:
        values = {key: value}
        if key == "sd" and endpoint["sd_control"]:
            values["sd_control"] = value * endpoint["sd_control"] / endpoint["sd"]
        return Change("planning values", key, value, with_endpoint(design, **values))

    def of_recruitment(key: str, value: float) -> Change:
        assert recruitment is not None
        return Change("planning values", key, value, design.replace(recruitment=recruitment.replace(**{key: value})))

    for key in (key for key in _FACTORS if endpoint.get(key) and key in design.endpoint.nuisance_keys):
        yield from (partial(of_endpoint, key, short(factor * endpoint[key], 3)) for factor in _FACTORS[key])
    if "dropout_hazard" in endpoint:
        # Without a planned dropout, participants drop out at a tenth of the control group's hazard.
        hazard = 2 * endpoint["dropout_hazard"] or 0.0693 / endpoint["control_median"]
        yield partial(of_endpoint, "dropout_hazard", short(hazard, 3))
    if recruitment:
        yield from (
            partial(of_recruitment, "rate", short(factor * recruitment.rates[0], 3)) for factor in _FACTORS["rate"]
        )
        if (dropout := dict(recruitment).get("dropout")) is not None:
            yield partial(of_recruitment, "dropout", short(dropout + 0.1, 3))
