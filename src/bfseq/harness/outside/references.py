"""Our value of a figure, and how far a correct claim may lie from it."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.evaluation import as_claimed, evaluate
from bfseq.harness.agreement import Array, Standard
from bfseq.harness.final_sizes import final_sizes
from bfseq.harness.tolerances import size_errors
from bfseq.model.claims import ERROR_SPENT, FIGURES, OF_ENROLMENT, Claim
from bfseq.model.design import Design, has_boundaries, null_effects
from bfseq.model.results.characteristics import QUANTILES, Evaluation, Figures, Simulation
from bfseq.model.study import Route, Study

_P_ERROR = 1e-5  # A boundary's error changes its tail probability by at most this share.
_TILTS = np.geomspace(1e-7, 1e4, 500)[:, None]


class Range(NamedTuple):
    """Our value, and the least and greatest that agree with it before rounding."""

    ours: float
    lowest: float
    highest: float

    def widened(self, margin: float) -> "Range":
        return Range(self.ours, self.lowest - margin, self.highest + margin)


def computed(study: Study, scenario: str, route: Route) -> Evaluation:
    """Return our results for a scenario. Without one, return those whose `cum_h1` is the type I error spent."""
    design = study.design
    if scenario:
        return evaluate(design, effect=study.scenario(scenario), method=route)
    run = as_claimed(design)
    at_nulls = (evaluate(run, effect=effect, method=route) for effect in null_effects(design))
    return max(at_nulls, key=lambda found: found.cum_h1[-1])


def lacks(ours: Evaluation, claim: Claim) -> str:
    """Say why the design has no result of the claim's kind, or return an empty text if it has one."""
    kind = FIGURES[claim.figure].kind
    if kind == "timing" and ours.look_dates is None:
        return f"the {ours.method} method gives no dates for this design"
    if claim.figure in OF_ENROLMENT and ours.stop_enrolment is None:
        return "this design has neither predictive stops nor numbers enrolled"
    if FIGURES[claim.figure].given_h1 and getattr(ours, claim.figure) is None:
        return "it needs a design prior, and a stop for H1 that can occur"
    if kind in ("boundary", "nominal p") and not has_boundaries(ours.design):
        return "the decision of this design does not depend on a single statistic"
    return ""


def _at(value: float) -> Range:
    return Range(value, value, value)


def range_for(claim: Claim, ours: Evaluation | Simulation, standard: Standard) -> Range | None:
    """Return the range that agrees with our value, or None if we have none, as where a boundary does not exist."""
    # A claim's own tolerance is in the figure's units, and takes the place of the general one.
    tolerance = standard.tolerance if claim.tolerance is None else 0.0
    trials: float | None = claim.trials
    if isinstance(ours, Simulation):
        # Two simulations differ as one does from the truth with this many trials. The error covers a stop too rare
        # for ours to have seen.
        trials = 1 / (1 / ours.trials + 1 / (trials or math.inf))
        error = math.log(2 / standard.level) / ours.trials
    else:
        error = ours.numerical_error
    found = _range(claim, ours, _Slack(error, tolerance, trials, standard.level))
    return found and found.widened((claim.tolerance or 0.0) + 1e-13 * abs(found.ours))


class _Slack(NamedTuple):
    """Our error and the tolerance, both in a probability; and the trials and level for Monte Carlo error."""

    error: float
    tolerance: float
    trials: float | None
    level: float

    @property
    def total(self) -> float:
        return self.error + self.tolerance


def _range(claim: Claim, ours: Evaluation | Simulation, slack: _Slack) -> Range | None:
    key, _, inner = claim.figure.partition(".")
    match FIGURES[claim.figure].kind:
        case "boundary":
            return _boundary(claim, ours, slack.tolerance) if isinstance(ours, Evaluation) else None
        case "look size":
            return _at(_value(ours, key, claim.look))
        case "nominal p":
            assert isinstance(ours, Evaluation)
            value = ours.boundaries.nominal_p[(claim.look or 0) - 1]
            return _at(value).widened(_P_ERROR * value + slack.tolerance)
        case "quantile":
            return _quantile(ours, ours.design, inner, slack)
        case "size":
            return _size(ours, ours.design, key, slack)
        case "timing":
            return _timing(ours, inner or key, claim.look, slack)
    if FIGURES[claim.figure].given_h1:
        return _given_h1(ours, key, slack)
    # Only a cumulative probability has the stated error. The others are sums and differences of up to four.
    terms = {"inconclusive": 2, "stop_h1": 2, "stop_h0": 2, "n_distribution": 4, "stop_enrolment": 4}.get(key, 1)
    key = "cum_h1" if key == ERROR_SPENT else key
    return _probability(_value(ours, key, claim.look), slack._replace(error=terms * slack.error))


def _given_h1(ours: Figures, key: str, slack: _Slack) -> Range | None:
    """Return the range of a share of the stops for H1. For a simulation, the fewest likely stops are assumed."""
    if getattr(ours, key) is None:
        return None
    stops = _probability(float(ours.cum_h1[-1]), slack)
    trials = slack.trials and max(slack.trials * stops.lowest, 1)
    return _probability(_value(ours, key, None), slack._replace(error=2 * slack.error / stops.ours, trials=trials))


def _value(ours: Figures, key: str, look: int | None) -> float:
    return float(getattr(ours, key) if look is None else getattr(ours, key)[look - 1])


def _probability(value: float, slack: _Slack) -> Range:
    lowest, highest = max(value - slack.total, 0.0), min(value + slack.total, 1.0)
    if slack.trials:
        lowest, highest = share_limits(lowest, highest, slack.trials, slack.level)
    return Range(value, lowest, highest)


def share_limits(lowest: float, highest: float, trials: float, level: float) -> tuple[float, float]:
    """Return the exact binomial limits on a share of trials, for a probability from `lowest` to `highest`."""
    count = max(math.floor(trials), 1)

    def fewest(probability: float) -> int:
        """Return the least k for which Pr(K <= k) is above half the level."""
        return bisect_left(
            range(count), True, key=lambda k: special.betaincc(k + 1, count - k, probability) > level / 2
        )

    return min(fewest(lowest) / count, lowest), max(1 - fewest(1 - highest) / count, highest)


def _excess(values: Array, chances: Array, slack: _Slack) -> float:
    """Return how far a mean of `values` over the trials may exceed its expectation.

    This is Chernoff's bound. A normal margin would raise false alarms, as n is very skewed where stops are rare.
    """
    if not slack.trials:
        return 0.0
    deviations, chances = (values - chances @ values)[chances > 0], chances[chances > 0]
    if not (widest := float(np.abs(deviations).max())):
        return 0.0
    cumulants = special.logsumexp(_TILTS * deviations / widest + np.log(chances / chances.sum()), axis=1)
    bound = widest * ((cumulants + math.log(2 / slack.level) / slack.trials) / _TILTS[:, 0]).min()
    return float(min(bound, max(deviations.max(), 0)))


def _size(ours: Figures, design: Design, key: str, slack: _Slack) -> Range:
    if key == "cv_n":
        mean, sd = (_size(ours, design, part, slack) for part in ("expected_n", "sd_n"))
        return Range(ours.cv_n, sd.lowest / mean.highest, sd.highest / max(mean.lowest, design.n[0]))
    final = final_sizes(design, ours)
    if key == "expected_enrolled":
        mean_enrolled, by_look = _value(ours, key, None), final.by_look.clip(0)
        below, above = (_excess(side * final.enrolled, by_look, slack) for side in (-1, 1))
        in_mean, _ = size_errors(slack.total, float(np.ptp(final.enrolled)), 0)
        return Range(mean_enrolled, mean_enrolled - below, mean_enrolled + above).widened(in_mean)
    suffix = "_total" if key.endswith("_total") else ""
    sizes, chances = final.n_total if suffix else final.n, final.chances.clip(0)
    centre, spread = _value(ours, f"expected_n{suffix}", None), _value(ours, f"sd_n{suffix}", None)
    in_mean, in_sd = size_errors(slack.total, sizes[-1] - sizes[0], spread)
    below, above = _excess(-sizes, chances, slack), _excess(sizes, chances, slack)
    if key.startswith("expected"):
        return Range(centre, centre - below, centre + above).widened(in_mean)
    # A sample's variance is its mean square about the true mean, less the square of its own mean's error.
    squares = (sizes - centre) ** 2
    least = spread**2 - _excess(-squares, chances, slack) - max(below, above) ** 2
    most = spread**2 + _excess(squares, chances, slack)
    unbiased = slack.trials / max(slack.trials - 1, 1) if slack.trials else 1
    return Range(spread, math.sqrt(max(least, 0)), math.sqrt(most * max(unbiased, 1))).widened(in_sd)


def _quantile(ours: Figures, design: Design, name: str, slack: _Slack) -> Range:
    """Return the range of sizes at which the share of ended studies may first reach the quantile's level."""
    final = final_sizes(design, ours)
    slack = slack._replace(error=2 * slack.error)
    shares = [_probability(min(share, 1), slack) for share in final.chances.clip(0).cumsum()]
    first = next((look for look, share in enumerate(shares) if share.highest >= QUANTILES[name]), -1)
    last = next((look for look, share in enumerate(shares) if share.lowest > QUANTILES[name]), -1)
    return Range(ours.n_quantiles[name], float(final.n[first]), float(final.n[last]))


def _timing(ours: Evaluation | Simulation, key: str, look: int | None, slack: _Slack) -> Range | None:
    if isinstance(ours, Simulation):
        if key not in ours.extras:
            return None
        value = ours.extras[key].value
        span = 2 * ours.extras[key].se * math.sqrt(ours.trials)
    elif ours.look_dates is None or (look is None and key not in ours.timing):
        return None
    else:
        value = ours.timing[key] if look is None else float(ours.look_dates[look - 1])
        # No spread is known, so it is taken to vary from zero to its value at the last look.
        span = value if look else value * float(ours.n[-1] / ours.expected_n)
    return _at(value).widened(span * (2 * slack.total + bounded_margin(slack.trials, slack.level)))


def bounded_margin(trials: float | None, level: float) -> float:
    """Return Hoeffding's margin on a mean of values that lie within a span of one."""
    return math.sqrt(math.log(2 / level) / (2 * trials)) if trials else 0.0


def _boundary(claim: Claim, ours: Evaluation, tolerance: float) -> Range | None:
    """Return the range of a boundary. If the name fits several, as in a two-sided test, the nearest is taken."""
    words = claim.figure.replace("_", ".").split(".")
    parts = ours.boundaries.looks[(claim.look or 0) - 1]
    stops = ["h1", "h0", "stop_enrolment"]
    decisions = [word for word in claim.figure.split(".") if word in (*stops, "continue")] or stops
    named_ends = [word for word in words if word in ("lower", "upper")]
    found = []
    for position, part in enumerate(parts):
        for end in named_ends or ("lower", "upper"):
            # A count's range has finite ends, but they part no decisions.
            outermost = position == (0 if end == "lower" else len(parts) - 1)
            statistic = getattr(part, end)
            if part.decision not in decisions or statistic is None:
                continue
            if outermost and (claim.value is None or not named_ends):
                continue
            value, unit = statistic, 1.0
            if "effect" in words:
                if (value := getattr(part, f"effect_{end}")) is None:
                    continue
                unit = abs((value - ours.design.null_value) / statistic) if statistic else 0.0
            found.append(_at(value).widened(unit * (boundary_error(statistic) + tolerance)))
    return min(found, key=lambda one: abs(one.ours - (claim.value or 0)), default=None)


def boundary_error(statistic: float) -> float:
    """Return the error of a boundary. Where a Bayes factor levels off, it is far above that factor's 1e-9."""
    return 1e-6 * max(1, abs(statistic) * min(abs(statistic), 10))
