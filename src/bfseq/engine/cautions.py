"""Warnings about a design that cannot do what its author may think."""

import math
from collections.abc import Iterator, Sequence

from bfseq.engine import evaluation, reach
from bfseq.engine.assembly import assemble
from bfseq.engine.effective_size import effective_sizes
from bfseq.engine.evidence.prior_masses import design_parts, log_mass, share_within
from bfseq.model import terms
from bfseq.model.design import Design, has_boundaries, nuisance_grid, null_effects, predictive_prior, with_endpoint
from bfseq.model.hypotheses import beyond
from bfseq.model.null_set import null_set
from bfseq.model.numbers import percent, threshold
from bfseq.model.priors import Arms, Cauchy, Flat, Normal, Point, StudentT, as_prior, is_cut, kept_parts, range_of
from bfseq.model.results.characteristics import Figures
from bfseq.model.study import Scenario, Study, resolve

_MOSTLY = 0.5
_RARELY = 0.1  # a stop for H0 that is rarer than this under H0 is worth a word, even with no scenario there
_NEVER = 1e-3  # With an estimated standard error, unusual data can reach a stop that has no planned boundary.
_CUT_AWAY = 0.05  # a prior with less than this on the tested side is likely a slip
_NEARLY_ALL = 0.95
_MOST_NAMED = 4
_USUAL_LOOKS = 6  # a single size up to this is more likely a number of looks


def cautions(study: Study, figures: Sequence[Figures] | None = None) -> list[str]:
    """Return the text of each warning. `figures` are those of the study's scenarios, if they are already at hand."""
    design = study.design
    if figures is None:
        figures = [_figures(design, scenario) for scenario in study.scenarios]
    cases = list(zip(study.scenarios, figures, strict=True))
    found = [
        *_out_of_reach(design, cases),
        *_margin(design, cases),
        *_success_short_of_the_null(design),
        *_reversed_futility(design),
        *_wrong_side(design, study.scenarios),
        *_of_the_prior(design),
        *_predicting_the_other_side(design),
        *_nobody_left_to_enrol(design),
        *_undecided(design, cases),
        *_left_out(study),
        *_prior_within_h0(design, cases),
        *_cut_on_another_scale(design, study.scenarios),
        *_looks_taken_for_a_size(design),
    ]
    # An endpoint's own warnings are about looks at complete data, or at counts of events.
    for scenario in () if design.follow_up else study.scenarios:
        endpoint = assemble(resolve(design, scenario)[0]).endpoint
        found += endpoint.design_cautions(_effect(design, scenario))
    return list(dict.fromkeys(found))


Cases = Sequence[tuple[Scenario, Figures]]


def _figures(design: Design, scenario: Scenario) -> Figures:
    return evaluation.analytic(design, scenario, evaluation.route_for(resolve(design, scenario)[0], "auto"))


def _effect(design: Design, scenario: Scenario) -> float:
    return design.endpoint.centre_of(as_prior(scenario.effect), design.null_value)


def _looks_taken_for_a_size(design: Design) -> Iterator[str]:
    if len(design.n) == 1 and design.n[0] <= _USUAL_LOOKS:
        yield (
            "The study has a single look, at a very small sample size. The key n is the sample size, and not the "
            "number of looks. For several looks, give n as a list with the sample size at each look."
        )


def _out_of_reach(design: Design, cases: Cases) -> Iterator[str]:
    for outcome in ("h1", "h0"):
        promised = terms.may_stop(design, outcome)
        if not any(promised) or any(getattr(figures, f"cum_{outcome}")[-1] > _NEVER for _, figures in cases):
            continue
        if design.follow_up:
            yield f"Almost no simulated trial makes the {terms.ending_name(design, outcome)}. Check its threshold."
            continue
        regions = evaluation.boundaries(design, design.null_value)
        if any(part.decision == outcome for look in regions.looks for part in look):
            continue
        if not has_boundaries(design) and any(getattr(figures, f"cum_{outcome}")[-1] > 0 for _, figures in cases):
            continue
        text = f"The {terms.ending_name(design, outcome)} is out of reach"
        if regions.nominal:
            text += " at the planned standard error"
        if design.predictive or not (design.stopping_rule.has_bayes_factor and has_boundaries(design)):
            yield f"{text}: no possible result leads to it at any look. Relax the rule, or enlarge the study."
        else:
            yield f"{text}: {_shortfall(design, outcome, [look for look, has in enumerate(promised) if has])}"


def _shortfall(design: Design, outcome: str, looks: list[int]) -> str:
    last = looks[-1]
    name, wanted = ("BF10", 1 / design.k1[last]) if outcome == "h1" else ("BF01", design.k0[last])
    unit = "per group" if design.control_sizes == design.n else "on treatment"
    unit = unit if design.endpoint.has_control_n else design.endpoint.unit
    strongest = max(reach.strongest_evidence(design, outcome, look, design.n[look]) for look in {looks[0], last})
    text = f"{name} cannot pass {strongest:.3g} by n = {design.n[last]} {unit}"
    if (needed := reach.first_size_to_reach(design, outcome, last, wanted)) is None:
        return f"{text}, short of {threshold(wanted)}. Relax k{outcome[1]}, or change the prior."
    return (
        f"{text}, and can first reach {threshold(wanted)} at n = {needed}. Relax k{outcome[1]}, or enlarge the study."
    )


def _margin(design: Design, cases: Cases) -> Iterator[str]:
    margin, grid = terms.margin_in_points(design), nuisance_grid(design)
    if margin is None or grid is None:
        return
    planned = getattr(design.endpoint, grid.key)
    ends = [rate for rate in grid.stated_range or () if rate != planned]
    ends = ends or [round(planned + step * min(0.1, planned / 2, (1 - planned) / 2), 6) for step in (-1, 1)]

    def points_at(rate: float) -> str:
        endpoint = with_endpoint(design, **{grid.key: rate}).endpoint
        return f"{100 * abs(terms.difference_of_rates(endpoint, design.null_value)):.1f} percentage points at {rate:g}"

    scale = terms.scale_of(design)
    yield (
        f"The margin was written in rates, but is tested as a fixed {scale.label} of {scale.text(design.null_value, 3)}"
        f". That is {100 * abs(margin):.4g} percentage points only at a control rate of {planned:g}: it is "
        f"{' and '.join(map(points_at, ends))}. For the same risk difference at every control rate, set "
        f'endpoint.measure = "risk-difference".'
    )
    for scenario, figures in cases:
        if terms.misses_written_margin(design, scenario):
            yield (
                f"Scenario {scenario.name} is no better than the margin of {100 * abs(margin):.4g} percentage points, "
                f"but it is better than the {scale.label} that is tested. Its {percent(figures.cum_h1[-1], 1)} chance "
                f"of a {terms.ending_name(design, 'h1')} is not power: by the margin as written, it is a type I error."
            )


def _success_short_of_the_null(design: Design) -> Iterator[str]:
    side, null, scale = terms.tested_side(design), design.null_value, terms.scale_of(design)
    needed = design.stopping_rule.thresholds_for("h1")
    distances = [side * (one.effect - null) for one in needed if one.effect is not None]
    if max(distances, default=0) < -1e-12:
        hardest = scale.text(null + side * max(distances))
        yield (
            f"The criterion for success compares the {scale.label} with {hardest}, but the null value is "
            f"{scale.text(null)}. The type I error is calculated at the null value. If {hardest} is your margin, set "
            "the null value to that margin too."
        )


def _reversed_futility(design: Design) -> Iterator[str]:
    """Warn of a futility criterion that looks reversed.

    Protocols often write futility as a low probability of benefit, and a criterion means the opposite.
    """
    towards, away = (">", "<") if terms.tested_side(design) > 0 else ("<", ">")
    for one in design.stopping_rule.thresholds_for("h0"):
        # Thresholds that fall from look to look may pass one half on purpose.
        if one.effect is None or (needed := max((p for p in one.by_look(len(design.n)) if p < 1), default=1)) >= 0.5:
            continue
        benefit, lack = (terms.effect_phrase(design, one.effect, relation=relation) for relation in (towards, away))
        yield (
            f"The criterion {one.name} stops the study where Pr({lack}) is at least {needed:g}, which often happens "
            f"even if the treatment works. To stop where Pr({benefit}) is at most {needed:g}, write probability = "
            f"{1 - needed:.12g}."
        )


def _left_out(study: Study) -> Iterator[str]:
    nulls = null_set(study)
    if nulls.grid and study.design.analysis.alpha is not None:
        for scenario in nulls.left_out:
            yield (
                f"H0 is true in scenario {scenario.name}, but its {terms.spoken(nulls.grid.key)} lies outside "
                f"{nulls.grid.key}_range. Its type I error is therefore not compared with alpha."
            )


def _prior_within_h0(design: Design, cases: Cases) -> Iterator[str]:
    """Warn of a design prior that lies in H0. It looks like a null scenario, but alpha covers only fixed effects."""
    alpha, side, null = design.analysis.alpha, terms.tested_side(design), design.null_value
    h0 = -math.inf if side > 0 else min(null_effects(design)), math.inf if side < 0 else max(null_effects(design))
    for scenario, figures in cases:
        if alpha is None or figures.cum_h1[-1] <= alpha:
            continue
        parts = design_parts(as_prior(scenario.effect), null)
        shares = [(weight, share_within(part, *h0, null)) for weight, part in parts if not isinstance(part, Arms)]
        in_h0 = sum(weight * math.exp(share[0]) for weight, share in shares if share)
        if in_h0 > _NEARLY_ALL and not all(isinstance(part, Point) for _, part in parts):
            yield (
                f"The design prior of scenario {scenario.name} lies almost wholly in H0, and its chance of a "
                f"{terms.ending_name(design, 'h1')} is {percent(figures.cum_h1[-1])}, which is more than alpha. Only "
                "scenarios with a fixed effect are compared with alpha. Add one that has a fixed effect in H0, and "
                "that is otherwise the same."
            )


def _cut_on_another_scale(design: Design, scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Warn of a cut on another scale. Beside `hazard_ratio = 0.7`, a reader may take `upper = 1` for a ratio."""
    label = design.endpoint.effect_label
    for scenario in scenarios:
        for _, part in kept_parts(as_prior(scenario.effect)):
            written, ends = getattr(part, "written", None), [end for end in range_of(part) if 0 < end < math.inf]
            if written and ends and is_cut(part) and terms.spoken(written.scale) != label:
                yield (
                    f"The design prior of scenario {scenario.name} is cut at {terms.with_article(label)} of "
                    f"{ends[0]:g}. Check this: lower and upper are on that scale, not on that of the "
                    f"{terms.spoken(written.scale)}."
                )


def _wrong_side(design: Design, scenarios: Sequence[Scenario]) -> Iterator[str]:
    side, null, scale = terms.tested_side(design), design.null_value, terms.scale_of(design)
    tested = f"{terms.with_article(scale.label)} {'above' if side > 0 else 'below'} {scale.text(null)}"
    sides = [side * (_effect(design, scenario) - null) for scenario in scenarios]
    all_fixed = all(isinstance(as_prior(scenario.effect), Point) for scenario in scenarios)
    if all_fixed and min(sides, default=0) < -1e-12 and max(sides) <= 1e-12:
        yield (
            f"The study looks for {tested}, but no scenario lies on that side, and some lie on the other. None of "
            "them gives the power. Check the direction of the alternative."
        )


def _of_the_prior(design: Design) -> Iterator[str]:
    prior, side, null = design.analysis.prior, terms.tested_side(design), design.null_value
    if not design.stopping_rule.has_bayes_factor:
        controls = (design.control_sizes or design.n)[-1] or math.inf  # a historical control is meant to be all prior
        for name, worth in effective_sizes(design).items():
            if round(worth) > (size := controls if name.startswith("control") else design.n[-1]):
                yield (
                    f"The prior on the {name} outweighs the study: its effective sample size is {worth:.0f}, against "
                    f"at most {size} observed. The decision rests more on the prior than on the data."
                )
    elif side and design.analysis.null == "point" and isinstance(prior, Normal | Cauchy | StudentT):
        mass = math.exp(log_mass(prior, beyond(null, side), null))
        if mass < _CUT_AWAY:
            scale = terms.scale_of(design)
            yield (
                f"The prior is centred at {scale.label} {scale.text(prior.location)}, and only {percent(mass)} of it "
                f"lies on the side that is tested. The rest is not used. Check the alternative, and check that the "
                f"prior's location is given as {terms.with_article(design.endpoint.effect_label)}."
            )


def _predicting_the_other_side(design: Design) -> Iterator[str]:
    side, null, scale = terms.tested_side(design), design.null_value, terms.scale_of(design)
    if design.follow_up or not (side and design.predictive and design.predictive.prior):
        return
    prior = predictive_prior(design)
    if isinstance(prior, Arms):
        if not (isinstance(prior.treatment, Point) and isinstance(prior.control, Point)):
            return
        prior = Point(location=design.endpoint.centre_of(prior, null))
    if any(isinstance(part, Flat) for _, part in kept_parts(prior)):
        return
    # Conditional power at the null value itself is in use, so only the far side counts.
    if math.exp(log_mass(prior, beyond(null - side * 1e-9, -side), null)) > 1 - _CUT_AWAY:
        yield (
            f"The study looks for {terms.with_article(scale.label)} {'above' if side > 0 else 'below'} "
            f"{scale.text(null)}, but predictive.prior lies wholly or almost wholly on the other side. The predictions "
            "will make success look unlikely even if the treatment works. Check its location, and the alternative."
        )


def _nobody_left_to_enrol(design: Design) -> Iterator[str]:
    groups = [group for group in design.enrolled_sizes or () if group]
    looks = [
        look + 1
        for look in range(len(design.n))
        if terms.may_predict(design, "stop_enrolment", look) and all(group[look] == group[-1] for group in groups)
    ]
    if looks:
        yield (
            f"Everyone has already entered by look {looks[0]}, so a stop of enrolment from that look on saves no "
            "participant. Move the look earlier, or check the numbers enrolled, the recruitment rate and the delay."
        )


def _undecided(design: Design, cases: Cases) -> Iterator[str]:
    # Without a last stop for H0, no decision is the intended ending under H0. And where H0 is a range of effects, the
    # data favour neither hypothesis at its edge, however large the study.
    decides_for_h0, is_range = terms.may_stop(design, "h0")[-1], not design.analysis.has_point_null
    examined = {
        f"under scenario {scenario.name}": figures
        for scenario, figures in cases
        if (decides_for_h0 or not terms.is_under_h0(design, scenario))
        and not (is_range and terms.role_of(design, scenario) == "edge of H0")
    }
    has_inside = design.analysis.has_point_null or design.analysis.null_interval
    has_null_scenario = any(terms.is_under_h0(design, scenario) for scenario, _ in cases)
    if decides_for_h0 and has_inside and not design.follow_up and not has_null_scenario:
        null = Scenario(effect=sum(null_effects(design)) / len(null_effects(design)))
        if (at_null := _figures(design, null)).cum_h0[-1] < _RARELY:
            examined["where H0 is true"] = at_null
    shares = [
        f"{percent(figures.inconclusive, 1)} of studies {where}"
        for where, figures in examined.items()
        if figures.inconclusive > _MOSTLY
    ]
    if shares:
        others = f", and most under {len(shares) - _MOST_NAMED} more" if len(shares) > _MOST_NAMED else ""
        yield (
            f"The study mostly ends inconclusive, with no decision: {'; '.join(shares[:_MOST_NAMED])}{others}. "
            "A larger study or milder thresholds would decide more often."
        )
