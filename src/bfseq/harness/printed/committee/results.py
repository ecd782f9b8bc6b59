"""What a committee's report must say of the arms and of the effect."""

import math

from bfseq.harness.printed.committee.comparison import Comparison, bf10, name_of
from bfseq.harness.printed.committee.course import missing_as_no
from bfseq.harness.printed.numbers import chance, decimals, digits, error_rate, exactly, from_log
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Row
from bfseq.harness.printed.terms import AT_LEAST, first_upper, in_a_list
from bfseq.model.design import null_effects
from bfseq.model.results.committee import ArmSummary
from bfseq.model.results.monitoring import ObservedLook


def _count(value: int | None) -> str:
    return "not known" if value is None else exactly(value)


def read_participants(one: Comparison, section: Section) -> None:
    arms, latest, has_times = one.briefing.arms, one.path.looks[-1], one.design.endpoint.is_time_to_event
    if not arms:
        return
    counted = sum((arm.events or 0) if has_times else arm.analysed for arm in arms)
    if counted != latest.n + (latest.n_control or 0):
        one.proof.problems.append(f"The arms add up to {counted}, which is not the size of {one.name(latest)}.")
    rows = [
        {
            "Arm": arm.arm,
            "Enrolled": _count(arm.enrolled),
            **({"Not selected": exactly(arm.not_selected)} if any(each.not_selected for each in arms) else {}),
            **({} if arm.missing is None else {"No row yet": _count(arm.awaited)}),
            "Awaited or missing": _count(arm.awaited if arm.missing is None else arm.missing),
            "With follow-up" if has_times else "With an outcome": exactly(arm.analysed + arm.left_out),
            "Came later": exactly(arm.left_out),
            "Analysed": exactly(arm.analysed),
        }
        for arm in arms
    ]
    table = one.proof.table(section, f"The {one.terms.people} at {one.name(latest)}.", rows)
    one.proof.says(table.note, f"came after {one.name(latest)}.", missing_as_no(one))
    cells = [_outcomes(arm) for arm in arms]
    if blank := {name: "" for row in cells for name in row}:
        rows = [{"Arm": arm.arm, **blank, **row} for arm, row in zip(arms, cells, strict=True)]
        one.proof.table(section, "The outcomes of those analysed.", rows)
    if curves := [(arm.arm, arm.curve) for arm in arms if arm.curve]:
        one.proof.says(section, f"Kaplan-Meier curves at {one.name(latest)}.")
        rows = [
            {"Arm": name} | {f"Time {exactly(t)}": exactly(n) for t, n in zip(curve.marks, curve.at_risk, strict=True)}
            for name, curve in curves
        ]
        one.proof.table(section, "The numbers at risk.", rows)


def _outcomes(arm: ArmSummary) -> Row:
    row = {}
    if arm.events is not None:
        row["Events"] = exactly(arm.events)
        row["Proportion"] = chance(arm.events / arm.analysed, 1) if arm.analysed else ""
    if arm.curve:
        row["Median time to the event"] = "not reached" if arm.curve.median is None else digits(arm.curve.median, 4)
    for name, (mean, sd) in arm.moments.items():
        row |= {f"Mean of {name}": digits(mean, 5), f"SD of {name}": digits(sd, 4)}
    return row


def read_effect(one: Comparison, section: Section) -> None:
    look, latest, terms, proof = one.look, one.path.looks[-1], one.terms, one.proof
    if look.log_bf01 is None:
        proof.says(section, f"The data at {name_of(look)} allow no estimate.")
        return
    if one.result.control:
        proof.says(section, f"The effect is the {terms.scale} of {one.title}, which is the control.")
    shown = [(look, ""), (latest, f", at {one.name(latest)}")] if latest.look > look.look else [(look, "")]
    estimates = []
    for each, when in shown:
        estimates.append((f"The data alone{when}", each.estimate, each.lower, each.upper))
        if found := each.posterior:
            assumed = ", assuming H1" if one.rule.has_point_null else ""
            estimates.append((f"Posterior mean{assumed}{when}", found.mean, found.lower, found.upper))
        if (flat := one.briefing.without_borrowing) and not when:
            estimates.append(("Posterior mean without borrowing", flat.mean, flat.lower, flat.upper))
    rows = [
        {"Source": name, first_upper(terms.scale): terms.value(value), "95% interval": _interval(one, lower, upper)}
        for name, value, lower, upper in estimates
        if value is not None and lower is not None and upper is not None
    ]
    later = f", and at {one.name(latest)} in the rows that say so" if latest.look > look.look else ""
    proof.table(section, f"The effect at {one.name(look)}{later}.", rows)
    proof.says_if(not look.posterior, section, "There is no posterior mean or interval")
    proof.says(section, _adjusted(one))
    if adjusted := one.path.adjusted:
        words, end = ("at most", max) if adjusted.side == "greater" else ("at least", min)
        proof.says(
            section, f"null hypothesis that the {terms.scale} is {words} {terms.value(end(null_effects(one.design)))}."
        )
    for each, _ in shown:
        _read_weights(one, section, each)
    _read_other_priors(one, section)


def _interval(one: Comparison, lower: float, upper: float) -> str:
    return f"{one.terms.value(lower)} to {one.terms.value(upper)}"


def _adjusted(one: Comparison) -> str:
    if (found := one.path.adjusted) is None:
        return ""
    lowest = "0" if one.terms.scale.endswith("ratio") else "minus infinity"
    lower, upper = (
        unbounded if end is None else one.terms.value(end)
        for end, unbounded in ((found.lower, lowest), (found.upper, "infinity"))
    )
    estimate = "has no finite value" if found.estimate is None else f"is {one.terms.value(found.estimate)}"
    p = "< 1e-7" if found.p_value < 1e-7 else f"= {error_rate(found.p_value)}"
    return f"the median-unbiased {one.terms.scale} {estimate}, with 95% interval {lower} to {upper} and one-sided p {p}"


def _read_weights(one: Comparison, section: Section, look: ObservedLook) -> None:
    prior, posterior = one.design.analysis.prior, look.posterior
    if posterior is None:
        return
    mixtures = {"the prior": (prior, posterior.weights)}
    if prior.family == "arms":
        mixtures = {
            "the control's prior": (prior.control, posterior.weights),
            "the treatment's prior": (prior.treatment, posterior.treatment_weights),
        }
    for name, (mixture, weights) in mixtures.items():
        if mixture.family == "mixture":
            rows = [
                {
                    "Component": one.terms.prior(part),
                    "Declared weight": chance(before, 1),
                    "Posterior weight": chance(after, 1),
                }
                for part, before, after in zip(mixture.components, mixture.weights, weights or (), strict=False)
            ]
            one.proof.table(section, f"The components of {name}, at {one.name(look)}.", rows)


def _read_other_priors(one: Comparison, section: Section) -> None:
    look, briefing = one.look, one.briefing
    if flat := briefing.without_borrowing:
        levels = next(each for each in briefing.schedule if each.look == look.look).thresholds
        rows = [
            {
                "Decision": first_upper(one.stop("h1" if key.startswith("success") else "h0")),
                "Evidence": label,
                "Needed": f"{AT_LEAST} {digits(levels[key], 12)}" if key in levels else "no stop",
                "With the analysis prior": decimals((look.probabilities or {})[key], 4),
                "Without borrowing": decimals(flat.probabilities[key], 4),
            }
            for key, label in one.criteria.items()
        ]
        one.proof.table(section, f"The evidence at {one.name(look)}, with and without borrowing.", rows)
    if len(briefing.by_scale) > 1:
        # The row of the planned prior is held to the look's own Bayes factor.
        values = dict(briefing.by_scale) | {1: look.log_bf01 or 0.0}
        rows = [
            {
                "Factor on the prior's scale": exactly(factor) + (" (as planned)" if factor == 1 else ""),
                "BF01": from_log(value),
                "BF10": bf10(value),
            }
            for factor, value in values.items()
            if math.log2(factor).is_integer()
        ]
        one.proof.table(section, f"The Bayes factor at {one.name(look)}, under narrower and wider priors.", rows)


def read_paragraph(one: Comparison, section: Section) -> None:
    """Read the results in the paragraph for a paper."""
    look, path, terms = one.look, one.path, one.terms
    ending = "no decision" if path.decision == "inconclusive" else f"a decision for {one.rule.names[path.decision]}"
    evidence = f"BF01 = {from_log(look.log_bf01 or 0)} (BF10 = {bf10(look.log_bf01 or 0)})"
    if look.probabilities:
        evidence = in_a_list([f"{one.criteria[key]} {_probability(p)}" for key, p in look.probabilities.items()])
    one.proof.says(section, f"At {one.place(look)}, the rule reached {ending}, with {evidence}.")
    one.proof.says_if(look.final_test, section, f"Enrolment stopped at look {path.stopped_at}.")
    if found := look.posterior:
        one.proof.says_if(one.rule.has_point_null, section, "These numbers assume that H1 is true.")
        is_converted = terms.scale != terms.analysed_as
        centre = f"estimated {terms.scale}" if is_converted else f"posterior mean of the {terms.analysed_as}"
        one.proof.says_if(is_converted, section, f"is the posterior mean of the {terms.analysed_as}, converted to")
        one.proof.says(
            section,
            f"the {centre} is {terms.value(found.mean)}, with 95% credible "
            f"interval {_interval(one, found.lower, found.upper)}.",
        )
    if {0.5, 2} <= (by_scale := dict(one.briefing.by_scale)).keys():
        nearby = [value for factor, value in by_scale.items() if abs(math.log2(factor)) <= 1]
        one.proof.says(
            section, f"from half to twice the planned one, BF10 ranged from {bf10(max(nearby))} to {bf10(min(nearby))}."
        )


def _probability(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else "> 0.9999" if value > 1 - 1e-4 else f"= {decimals(value, 4)}"
