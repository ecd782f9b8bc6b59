"""Why figures differ: each common slip is made on purpose, to see whether it gives them.

A reason is given only if it explains every figure, both those that differ and those that agree.
"""

import math
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

from bfseq.harness.agreement import Standard
from bfseq.harness.outside.judging import has_route, held_against
from bfseq.harness.outside.references import computed, lacks
from bfseq.model.claims import FIGURES, Claim
from bfseq.model.design import non_binding, stopping_only_at_the_end, with_analysis
from bfseq.model.errors import BfseqError
from bfseq.model.priors import as_prior, widened
from bfseq.model.results.characteristics import Evaluation
from bfseq.model.results.comparing import ComparedDesign, ComparedFigure, Diagnosis
from bfseq.model.study import Route, Study
from bfseq.model.terms import ending_name

_ROUTES: tuple[Route, ...] = ("exact", "refined", "asymptotic")
_TOLERANCES = (0.0, *(float(f"{digit}e{power}") for power in range(-9, 0) for digit in (1, 2, 5)), 1.0)
_LARGEST_SMALL_ERROR = 0.001
# An engine has numerical error of its own, so a reason may miss its figures a little. The reason must then come this
# many times closer than our figures do, and within this limit. Slips are many, so one of them can be close by chance.
_NEAR_ROUTE = (4, 0.005)
_NEAR_SLIP = (10, _LARGEST_SMALL_ERROR)
_LEAST_VALUES_FOR_NEAR_SLIP = 4
_MOST_SECONDS = 60  # After this much computing for one design, no further slip is tried.


class Slip(NamedTuple):
    """A misreading of the study, and of the figures' names.

    It is `partial` if it is a way of reporting a figure, which one figure can have and the next not.
    """

    kind: str
    text: str
    misread: Callable[[Study], Study] = lambda study: study
    renamed: Mapping[str, str] = MappingProxyType({})
    factor: float = 1.0  # Each probability is multiplied by this.
    partial: bool = False


def _both_ways(names: Mapping[str, str]) -> dict[str, str]:
    return dict(names) | {second: first for first, second in names.items()}


_OTHER_OUTCOME = _both_ways(
    {name: name.replace("h1", "h0") for name in FIGURES if "h1" in name and not FIGURES[name].given_h1}
)
_TOTALS = {"expected_n": "expected_n_total", "sd_n": "sd_n_total"}
_PREDICTED = ("h1", "stop_enrolment", "h0")
_PER_LOOK = {"cum_h1": "stop_h1", "cum_h0": "stop_h0"}


def _slips(study: Study) -> Iterator[Slip]:
    """Yield the slips that this study allows, with the simplest first."""
    design, stop_for_h0 = study.design, ending_name(study.design, "h0")
    yield Slip("per-look", "they are per-look probabilities, not cumulative ones", renamed=_PER_LOOK, partial=True)
    cumulative = {stop: cum for cum, stop in _PER_LOOK.items()}
    yield Slip("cumulative", "they are cumulative probabilities, not per-look ones", renamed=cumulative, partial=True)
    yield Slip("percent", "they are percentages, written without the % sign", factor=100, partial=True)
    if design.endpoint.has_control_n:
        yield Slip("total-n", "they give the total n in place of n per group", renamed=_TOTALS, partial=True)
        per_group = {total: single for single, total in _TOTALS.items()}
        yield Slip("total-n", "they give n per group in place of the total n", renamed=per_group, partial=True)
    yield Slip("h0-ignored", f"the {stop_for_h0} is ignored", _never_stopping_for_h0)
    if design.predictive:
        yield Slip("predictive", "the predictive stops are ignored", partial(_without_predicted, outcomes=_PREDICTED))
        if design.predictive.uses("stop_enrolment"):
            yield Slip("predictive", "the stop of enrolment is ignored", _without_predicted)
    if design.stopping_rule.has_bayes_factor:
        bf10 = "BF10 is used in place of BF01"
        yield Slip("h0-ignored", f"the {stop_for_h0} is ignored until the last look", _h0_at_last_look_only)
        yield Slip("bf10", f"{bf10}: k1 and k0 are applied to BF10", _thresholds_inverted, _OTHER_OUTCOME)
        yield Slip(
            "bf10", f"{bf10}: the study stops for H1 at BF10 >= k0, and for H0 at BF10 <= k1", _thresholds_inverted
        )
        yield Slip("bf10", f"H1 and H0 have changed places, as when {bf10}", renamed=_OTHER_OUTCOME)
    outcomes = " and ".join(design.stopping_rule.outcome_names.values())
    yield Slip("swapped", f"{outcomes} have changed places", renamed=_OTHER_OUTCOME)
    if design.endpoint.has_control_n:
        for names in ({}, _TOTALS):
            for rounded in (math.floor, math.ceil):
                halved = partial(_with_equal_groups, n=[rounded(size / 2) for size in design.n])
                yield Slip("total-n", "n is taken as the total n, though it is n per group", halved, names)
        doubled, equal = (partial(_with_equal_groups, n=sizes) for sizes in (design.total_sizes, design.n))
        for names in ({}, per_group):
            yield Slip("total-n", "the total n is used in place of n per group", doubled, names)
        yield Slip("n-control", "n_control is ignored, so that the groups are equal", equal)
    yield Slip("fixed-effect", "the design prior is replaced by a fixed effect at its centre", _fixed_effects)
    yield Slip("nuisance", "a scenario's own nuisance values, such as its control rate, are ignored", _without_nuisance)
    for side in ("two-sided", "greater", "less"):
        yield Slip("alternative", f'the alternative is taken as "{side}"', partial(_with_analysis, alternative=side))
    yield Slip("variance", "the analysis prior's scale is taken as a variance", _scale_as_variance)


def _with_analysis(study: Study, **changes: object) -> Study:
    return study.replace(design=with_analysis(study.design, **changes))


def _with_equal_groups(study: Study, n: Sequence[int]) -> Study:
    return study.replace(design=study.design.replace(n=n, n_control=None))


def _never_stopping_for_h0(study: Study) -> Study:
    return study.replace(design=non_binding(study.design))


def _without_predicted(study: Study, outcomes: Sequence[str] = ("stop_enrolment",)) -> Study:
    design = study.design
    return study.replace(design=design.replace(predictive=design.predictive and design.predictive.without(*outcomes)))


def _h0_at_last_look_only(study: Study) -> Study:
    return study.replace(design=stopping_only_at_the_end(study.design, ["h0"]))


def _thresholds_inverted(study: Study) -> Study:
    design = study.design
    return _with_analysis(study, k1=[1 / k for k in design.k0], k0=[1 / k if k else math.inf for k in design.k1])


def _fixed_effects(study: Study) -> Study:
    centre_of, null = study.design.endpoint.centre_of, study.design.null_value
    return study.replace(
        scenarios=[one.replace(effect=centre_of(as_prior(one.effect), null)) for one in study.scenarios]
    )


def _without_nuisance(study: Study) -> Study:
    return study.replace(scenarios=[scenario.replace(nuisance={}) for scenario in study.scenarios])


def _scale_as_variance(study: Study) -> Study:
    prior = study.design.analysis.prior
    return _with_analysis(study, prior=widened(prior, getattr(prior, "scale", 1) ** -0.5, study.design.null_value))


class Reason(NamedTuple):
    """A route, and the slip that each figure has on it."""

    route: Route
    slips: Mapping[str, Slip]


_NO_SLIP = Slip("", "")


def diagnose(result: ComparedDesign, claims: Sequence[Claim], standard: Standard) -> list[Diagnosis]:
    # Several slips give nothing but zeros, and so does a failed computation.
    if result.gives_only_certainties:
        return []
    totals = result.study.design.total_sizes
    wrong_n = [figure for figure in result.disagreeing if figure.figure == "n"]
    n_is_total = all(figure.theirs == totals[(figure.look or 0) - 1] for figure in wrong_n)
    of_n = [Diagnosis(kind="total-n", text="The values of n are the total n, in place of n per group.")]
    if not n_is_total:
        return []
    if len(wrong_n) == len(result.disagreeing):
        return of_n
    found = _Search(result, claims, standard).diagnoses()
    return [*found, *of_n] if found and wrong_n else found


class _Search:
    """A search tries reasons on one study. It computes each misread study only once, and only if it is needed."""

    def __init__(self, result: ComparedDesign, claims: Sequence[Claim], standard: Standard) -> None:
        self._study, self._standard = result.study, standard
        self._routes = [route for route in _ROUTES if has_route(result.study.design, route)]
        self._routes.sort(key=lambda route: route != result.method)
        failed = {(figure.scenario, figure.figure) for figure in result.disagreeing}
        compared = {(figure.scenario, figure.figure) for figure in result.figures}
        self._claims: dict[str, list[Claim]] = defaultdict(list)
        # The figures that differ come first, as they rule out most slips at once.
        for claim in sorted(claims, key=lambda one: (one.scenario, one.figure) not in failed):
            # The sizes of the looks are only echoed, and not every route has dates. Neither can rule a slip out.
            group, kind = (claim.scenario, claim.figure), FIGURES[claim.figure].kind
            if group in compared and kind != "look size" and (kind != "timing" or group in failed):
                self._claims[claim.figure].append(claim)
        self._probabilities = {figure.theirs or 0.0 for figure in result.figures if figure.is_probability}
        # A small probability that is far too large is more likely wrong than a percentage.
        has_percentages = max(self._probabilities, default=0) > 1
        self._slips = [slip for slip in _slips(result.study) if has_percentages or slip.factor == 1]
        self._computed: dict[tuple[object, str, Route], Evaluation | None] = {}
        self._deadline = time.process_time() + _MOST_SECONDS

    def diagnoses(self) -> list[Diagnosis]:
        ours, *other_routes = (self._everywhere(_NO_SLIP, route) for route in self._routes)
        given, needed = self._standard.tolerance, self._least_tolerance(ours)
        near_route, near_slip = (max(given, min(needed / times, most)) for times, most in (_NEAR_ROUTE, _NEAR_SLIP))
        reasons = chain(
            (reason for reason in other_routes if self._fits(reason, given)),
            self._fitting_slips(given),
            (reason for reason in other_routes if self._fits(reason, near_route)),
            self._fitting_slips(near_slip) if len(self._probabilities - {0, 1}) >= _LEAST_VALUES_FOR_NEAR_SLIP else (),
        )
        if reason := next(reasons, None):
            return list(self._in_words(reason))
        is_simulated = any(claim.trials for claims in self._claims.values() for claim in claims)
        if not given < needed <= _LARGEST_SMALL_ERROR or is_simulated:
            return []
        text = (
            f"The differences are small, and may be numerical error.{self._closeness(ours)} To accept them, "
            f"give --tolerance {needed:g}. If the values were simulated, give their number of trials."
        )
        return [Diagnosis(kind="small", text=text)]

    def _everywhere(self, slip: Slip, route: Route) -> Reason:
        return Reason(route, dict.fromkeys(self._claims, slip))

    def _fitting_slips(self, tolerance: float) -> Iterator[Reason]:
        """Yield the reasons that fit. One slip that explains every figure comes before a mix of several."""
        whole = (self._everywhere(slip, route) for route in self._routes for slip in self._slips)
        yield from (reason for reason in whole if self._fits(reason, tolerance))
        partial_slips = [_NO_SLIP, *(slip for slip in self._slips if slip.partial)]
        for route in self._routes:
            found = {}
            for name in self._claims:
                fitting = (slip for slip in partial_slips if self._fits(Reason(route, {name: slip}), tolerance))
                if slip := next(fitting, None):
                    found[name] = slip
            if len(found) == len(self._claims) and any(slip.kind for slip in found.values()):
                yield Reason(route, found)

    def _compared(self, reason: Reason, tolerance: float) -> Iterator[ComparedFigure | None]:
        """Yield each comparison under this reason, or None for a figure that cannot be computed under it."""
        standard = self._standard._replace(tolerance=tolerance)
        for name, slip in reason.slips.items():
            for claim in self._claims[name]:
                ours, meant = self._ours(slip, claim.scenario, reason.route), self._as_meant(claim, slip)
                yield None if ours is None or lacks(ours, meant) else held_against(meant, ours, standard)

    def _ours(self, slip: Slip, scenario: str, route: Route) -> Evaluation | None:
        key = (slip.misread, scenario, route)
        if key not in self._computed and (slip is _NO_SLIP or time.process_time() < self._deadline):
            try:
                self._computed[key] = computed(slip.misread(self._study), scenario, route)
            except BfseqError:  # This slip cannot be made on this design.
                self._computed[key] = None
        return self._computed.get(key)

    def _as_meant(self, claim: Claim, slip: Slip) -> Claim:
        changes: dict[str, object] = {"figure": slip.renamed.get(claim.figure, claim.figure)}
        if slip.factor != 1 and claim.value is not None and FIGURES[claim.figure].kind == "probability":
            # Whole percentages were read as probabilities, and so were allowed too little for their rounding.
            rounding = 0.5 if all(map(float.is_integer, self._probabilities)) else claim.rounding
            changes |= {"value": claim.value / slip.factor, "rounding": rounding / slip.factor}
        return claim.model_copy(update=changes)

    def _fits(self, reason: Reason, tolerance: float) -> bool:
        return all(figure and figure.verdict == "pass" for figure in self._compared(reason, tolerance))

    def _least_tolerance(self, reason: Reason) -> float:
        position = bisect_left(_TOLERANCES[:-1], True, key=partial(self._fits, reason))
        return _TOLERANCES[position]

    def _closeness(self, reason: Reason) -> str:
        gaps = [figure.gap for figure in self._compared(reason, 0) if figure and figure.is_probability]
        return f" The probabilities match to within {max(gaps):.2g}." if gaps else ""

    def _in_words(self, reason: Reason) -> Iterator[Diagnosis]:
        is_near = not self._fits(reason, self._standard.tolerance)
        closeness = self._closeness(reason) if is_near else ""
        route, ours = reason.route, self._routes[0]
        slips = {slip.text: slip for slip in reason.slips.values() if slip.kind}
        if not slips:
            flags = f"--method {route}" + (f" --tolerance {self._least_tolerance(reason):g}" if is_near else "")
            text = f"All values match the {route} method, and not the {ours} one.{closeness}"
            yield Diagnosis(kind=route, text=f"{text} If you intend that method, give {flags}.")
        for slip in slips.values():
            names = [name for name, its in reason.slips.items() if its.text == slip.text]
            subject = "All values" if len(names) == len(self._claims) else f"The values of {', '.join(names)}"
            on_route = f" the {route} method" if route != ours else ""
            yield Diagnosis(kind=slip.kind, text=f"{subject} match{on_route} if {slip.text}.{closeness}")
