"""Why figures differ: each common slip is made on purpose, to see whether it gives them."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from types import MappingProxyType
from typing import NamedTuple

from bfseq.harness.outside.judging import has_route, held_against
from bfseq.harness.outside.references import Standard, computed, lacks
from bfseq.model.claims import FIGURES, Claim
from bfseq.model.design import non_binding, with_analysis
from bfseq.model.errors import BfseqError
from bfseq.model.priors import as_prior, centre, widened
from bfseq.model.results.comparing import ComparedDesign, Diagnosis
from bfseq.model.study import Study
from bfseq.model.terms import ending_name, is_posterior

_ROUTES = ("exact", "refined", "asymptotic")
_LARGEST_SUGGESTED_TOLERANCE = 0.001
_MOST_SECONDS = 60  # of computing for one design, past which no further slip is tried
Group = tuple[str, str]  # a scenario and a figure: a slip must explain all of their looks


class Slip(NamedTuple):
    """A misreading of the study, and of the figures' names.

    It is `partial` if it can affect some figures and leave others right. Otherwise it must give every one.
    """

    kind: str
    text: str
    misread: Callable[[Study], Study] = lambda study: study
    renamed: Mapping[str, str] = MappingProxyType({})
    factor: float = 1.0  # of each probability
    partial: bool = False


def _both_ways(names: Mapping[str, str]) -> dict[str, str]:
    return dict(names) | {second: first for first, second in names.items()}


_OTHER_OUTCOME = _both_ways({name: name.replace("h1", "h0") for name in FIGURES if "h1" in name})
_TOTALS = {"expected_n": "expected_n_total", "sd_n": "sd_n_total"}
_PER_LOOK = {"cum_h1": "stop_h1", "cum_h0": "stop_h0"}


def _slips(study: Study) -> Iterator[Slip]:
    """The plainest first."""
    design, stop_for_h0 = study.design, ending_name(study.design, "h0")
    yield Slip("per-look", "they are per-look probabilities, not cumulative ones", renamed=_PER_LOOK, partial=True)
    cumulative = {stop: cum for cum, stop in _PER_LOOK.items()}
    yield Slip("cumulative", "they are cumulative probabilities, not per-look ones", renamed=cumulative, partial=True)
    yield Slip("percent", "they are percentages, written without the % sign", factor=100, partial=True)
    if design.endpoint.has_control_n:
        yield Slip("total-n", "they give the total n in place of n per group", renamed=_TOTALS, partial=True)
        per_group = {total: single for single, total in _TOTALS.items()}
        yield Slip("total-n", "they give n per group in place of the total n", renamed=per_group, partial=True)
    yield Slip("h0-ignored", f"the {stop_for_h0} is ignored", _never_stopping_for_h0, partial=True)
    if is_posterior(design):
        yield Slip("swapped", "success and futility have changed places", renamed=_OTHER_OUTCOME)
    else:
        bf10 = "BF10 is used in place of BF01"
        yield Slip("h0-ignored", f"the {stop_for_h0} is ignored until the last look", _h0_at_last_look_only)
        yield Slip("bf10", f"{bf10}: k1 and k0 are applied to BF10", _thresholds_inverted, _OTHER_OUTCOME)
        yield Slip(
            "bf10", f"{bf10}: the study stops for H1 at BF10 >= k0, and for H0 at BF10 <= k1", _thresholds_inverted
        )
        yield Slip("bf10", f"H1 and H0 have changed places, as when {bf10}", renamed=_OTHER_OUTCOME)
    if design.endpoint.has_control_n:
        for names in ({}, _TOTALS):
            for rounded in (math.floor, math.ceil):
                halved = partial(_n_as_total, rounded=rounded)
                yield Slip("total-n", "n is taken as the total n, though it is n per group", halved, names)
        for names in ({}, per_group):
            yield Slip("total-n", "the total n is used in place of n per group", _total_as_n, names)
        yield Slip("n-control", "n_control is ignored, so that the groups are equal", _equal_groups)
    yield Slip("fixed-effect", "the design prior is replaced by a fixed effect at its centre", _fixed_effects)
    yield Slip("nuisance", "a scenario's own true values are ignored", _without_nuisance)
    for side in ("two-sided", "greater", "less"):
        yield Slip("alternative", f'the alternative is taken as "{side}"', partial(_with_side, side=side))
    yield Slip("variance", "the analysis prior's scale is taken as a variance", _scale_as_variance)


def _with_analysis(study: Study, **changes: object) -> Study:
    return study.replace(design=with_analysis(study.design, **changes))


def _with_sizes(study: Study, n: Sequence[int], n_control: Sequence[int] | None = None) -> Study:
    return study.replace(design=study.design.replace(n=n, n_control=n_control))


def _never_stopping_for_h0(study: Study) -> Study:
    return study.replace(design=non_binding(study.design))


def _h0_at_last_look_only(study: Study) -> Study:
    return _with_analysis(study, k0=[math.inf] * (len(study.design.n) - 1) + [study.design.k0[-1]])


def _thresholds_inverted(study: Study) -> Study:
    design = study.design
    return _with_analysis(study, k1=[1 / k for k in design.k0], k0=[1 / k if k else math.inf for k in design.k1])


def _n_as_total(study: Study, rounded: Callable[[float], int]) -> Study:
    halves = [rounded(size / 2) for size in study.design.n]
    return _with_sizes(study, halves)


def _total_as_n(study: Study) -> Study:
    return _with_sizes(study, study.design.total_sizes)


def _equal_groups(study: Study) -> Study:
    return _with_sizes(study, study.design.n)


def _fixed_effects(study: Study) -> Study:
    null = study.design.null_value
    return study.replace(scenarios=[one.replace(effect=centre(as_prior(one.effect), null)) for one in study.scenarios])


def _without_nuisance(study: Study) -> Study:
    return study.replace(scenarios=[scenario.replace(nuisance={}) for scenario in study.scenarios])


def _with_side(study: Study, side: str) -> Study:
    return _with_analysis(study, alternative=side)


def _scale_as_variance(study: Study) -> Study:
    prior = study.design.analysis.prior
    return _with_analysis(study, prior=widened(prior, getattr(prior, "scale", 1) ** -0.5, study.design.null_value))


def diagnose(result: ComparedDesign, claims: Sequence[Claim], standard: Standard) -> list[Diagnosis]:
    groups: dict[Group, list[Claim]] = defaultdict(list)
    failed = dict.fromkeys((figure.scenario, figure.figure) for figure in result.disagreeing)
    compared = {(figure.scenario, figure.figure) for figure in result.figures}
    for claim in claims:
        # The sizes of the looks are only echoed, and not every route has dates. Neither can rule a slip out.
        group, kind = (claim.scenario, claim.figure), FIGURES[claim.figure].kind
        if group in compared and kind != "look size" and (kind != "timing" or group in failed):
            groups[group].append(claim)
    unexplained = [group for group in failed if group in groups]
    gives = _Trial(result.study, groups, standard).gives
    route = str(result.method)
    others = [other for other in _ROUTES if other != route and has_route(result.study.design, other)]
    candidates = [(Slip("route", "", partial=True), other) for other in others]
    candidates += [(slip, chosen) for chosen in (route, *others) for slip in _slips(result.study)]
    diagnoses = []
    # One slip that gives every figure is better evidence than several that give a few each.
    whole = (pair for pair in candidates if all(gives(*pair, group) for group in (*unexplained, *groups)))
    if unexplained and (found := next(whole, None)):
        diagnoses.append(_diagnosis(*found, route, "All of the figures"))
        unexplained = []
    for slip, chosen in candidates:
        if slip.partial and (chosen == route or slip.kind == "route"):
            # A slip affects a figure in every scenario, which tells it from a match by chance.
            names = dict.fromkeys(figure for _, figure in unexplained)
            explained = [name for name in names if all(gives(slip, chosen, g) for g in groups if g[1] == name)]
            if explained:
                diagnoses.append(_diagnosis(slip, chosen, route, f"The values of {', '.join(explained)}"))
                unexplained = [group for group in unexplained if group[1] not in explained]
    return [*diagnoses, *_look_sizes(result), *(_small_gaps(result, standard) if unexplained else ())]


class _Trial:
    """Tries slips on one study, computing each misread study only once, and only as far as it is needed."""

    def __init__(self, study: Study, groups: Mapping[Group, Sequence[Claim]], standard: Standard) -> None:
        self._groups, self._standard = groups, standard
        self._misread = cache(lambda misread: misread(study))
        self._computed = cache(computed)
        self._deadline = time.process_time() + _MOST_SECONDS

    def gives(self, slip: Slip, route: str, group: Group) -> bool:
        if time.process_time() > self._deadline:
            return False
        try:
            ours = self._computed(self._misread(slip.misread), group[0], route)
        except BfseqError:  # this slip cannot be made on this design
            return False
        claims = (_as_meant(claim, slip) for claim in self._groups[group])
        return all(
            not lacks(ours, claim) and held_against(claim, ours, self._standard).verdict == "pass" for claim in claims
        )


def _as_meant(claim: Claim, slip: Slip) -> Claim:
    changes: dict[str, object] = {"figure": slip.renamed.get(claim.figure, claim.figure)}
    if slip.factor != 1 and claim.value is not None and FIGURES[claim.figure].kind == "probability":
        whole = claim.value == round(claim.value)
        changes |= {"value": claim.value / slip.factor, "rounding": (0.5 if whole else claim.rounding) / slip.factor}
    return claim.model_copy(update=changes)


def _diagnosis(slip: Slip, chosen: str, route: str, subject: str) -> Diagnosis:
    if slip.kind == "route":
        advice = f"If that route is meant, give --method {chosen}."
        return Diagnosis(kind=chosen, text=f"{subject} match the {chosen} route, and not the {route} one. {advice}")
    on_route = f" the {chosen} route" * (chosen != route)
    return Diagnosis(kind=slip.kind, text=f"{subject} match{on_route} if {slip.text}.")


def _look_sizes(result: ComparedDesign) -> Iterator[Diagnosis]:
    totals = result.study.design.total_sizes
    wrong = [figure for figure in result.disagreeing if figure.figure == "n"]
    if wrong and all(figure.theirs == totals[(figure.look or 0) - 1] for figure in wrong):
        yield Diagnosis(kind="total-n", text="The values of n are the total n, in place of n per group.")


def _small_gaps(result: ComparedDesign, standard: Standard) -> Iterator[Diagnosis]:
    wrong = [figure for figure in result.disagreeing if FIGURES[figure.figure].kind == "probability"]
    if not wrong or any(figure.trials for figure in wrong):
        return
    if standard.tolerance < (gap := max(figure.gap for figure in wrong)) <= _LARGEST_SUGGESTED_TOLERANCE:
        text = (
            f"No probability is off by more than {gap:.2g}, which may be their numerical error. If you accept that "
            f"much, give --tolerance {10.0 ** math.ceil(math.log10(gap)):g}. If they were simulated, give their trials."
        )
        yield Diagnosis(kind="small", text=text)
