"""The section on an informative prior: what it is worth, what it buys, and what it costs."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import alternatives, plots
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.borrowing import borrowed_mixture
from bfseq.model.design import Design
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.dossier import Alternative, Discounting, PriorConflict
from bfseq.model.terms import capitalised, listed, scale_of, spoken
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import protocol, tables, wording


def _without(subject: Subject) -> Alternative | None:
    return next((one for one in subject.evidence.alternatives if one.key == "alpha"), None)


def in_brief(subject: Subject) -> str:
    """Return what the first page says of the prior, or nothing where it is not informative."""
    if (borrowing := subject.evidence.borrowing) is None:
        return ""
    design = subject.design
    sizes = [
        f"{size:.1f}, compared with the study's {wording.n_label(design)} of at most {design.n[-1]}"
        if name == "effect"
        else f"{size:.1f} participants for the {name}"
        for name, size in borrowing.effective_n.items()
    ]
    text = f"The prior is informative: its effective sample size is {listed(sizes)}."
    if borrowing.prior_benefit is not None:
        text += f" Before any data, it gives benefit a probability of {percent(borrowing.prior_benefit, 1)}."
    if (other := _without(subject)) is None:
        return text
    own = alternatives.as_planned(subject)
    errors = (
        error_rate(one.largest.error if other.largest and one.largest else one.type_i_error) for one in (other, own)
    )
    changes = [f"the {'largest ' if other.largest else ''}type I error would be {' instead of '.join(errors)}"]
    for index in alternatives.powers(subject):
        powers = " instead of ".join(percent(one.scenarios[index].cum_h1[-1], 1) for one in (other, own))
        changes.append(f"the power under scenario \u201c{own.scenarios[index].name}\u201d would be {powers}")
    how = "" if other.se_type_i_error is None else " by an approximation"
    return f"{text} Without borrowing, and calibrated{how} to an alpha of {other.value:g}, {'; '.join(changes)}."


def borrowing(subject: Subject) -> Iterator[Block]:
    if (found := subject.evidence.borrowing) is None:
        return
    design, other = subject.design, _without(subject)
    yield from _weights(subject)
    if found.conflicts[0].key != "effect":
        yield _conflicts(design, found.conflicts)
    yield plots.conflicts(design, found.conflicts, other.drift if other else ())
    if found.discounting:
        yield _discounting(design, found.discounting)


def _weights(subject: Subject) -> Iterator[Block]:
    if not (others := alternatives.of_topic(subject, "borrowing")):
        return
    mixture, own = borrowed_mixture(subject.design), alternatives.as_planned(subject)
    rows, note = [("this design", own)], ""
    if mixture:
        by_weight = {one.value: (f"weight {one.value:g}", one) for one in others if one.key == "weight"}
        by_weight[mixture.weight] = f"weight {mixture.weight:.6g} (this design)", own
        rows = [by_weight[weight] for weight in sorted(by_weight)]
        note = (
            "The weight is the prior probability of the informative part of the mixture, which consists of all "
            "components except the widest. The stopping rule is the same at every weight."
        )
    if other := _without(subject):
        rows.append((f"no borrowing, alpha {other.value:g}", other))
        how = "" if other.se_type_i_error is None else " by an approximation"
        yield Paragraph(
            f"The table compares the design with one that does not borrow, and that is calibrated{how} to the usual "
            f"alpha. That design uses {wording.prior_phrase(other.design)}. {wording.rule_phrase(other.design)}."
        )
    yield alternatives.table(subject, "The effect of borrowing on the type I error and the power.", "Prior", rows, note)


def _discounting(design: Design, found: Discounting) -> Table:
    scale, is_estimate = scale_of(design), found.of == "estimate"
    rows = [
        [f"{scale.of(result):.3g}" if is_estimate else f"{result:.0f} of {found.n}", percent(weight, 1), f"{added:.1f}"]
        for result, weight, added in zip(found.results, found.weights, found.added_n, strict=True)
    ]
    result = f"Estimated {scale.label}" if is_estimate else capitalised(wording.statistic_name(found.of))
    note = tables.sentences(
        "The size added is the effective sample size of the posterior, minus that of the data. It is negative where a "
        "conflict between the prior and the data widens the posterior. Effective sample sizes are computed by the "
        "expected local information ratio.",
        "Each estimate has the planned standard error." if is_estimate else "",
    )
    header = [result, "Posterior weight of the informative part", "Size added by the prior"]
    return Table("How much is borrowed, for possible results at the last look.", header, rows, note=note)


def _conflicts(design: Design, conflicts: Sequence[PriorConflict]) -> Table:
    """Return the table of worst cases. The first conflict concerns the type I error, and the others the power."""
    name = spoken(conflicts[0].key)
    rows = [
        [
            conflict.scenario,
            "smallest power" if position else f"largest type I error ({protocol.binding_word(design)})",
            f"{conflict.values[0]:.3g} to {conflict.values[-1]:.3g}",
            f"{conflict.worst_at:.3g}",
            percent(conflict.worst) if position else error_rate(conflict.worst),
        ]
        for position, conflict in enumerate(conflicts)
    ]
    header = ["Scenario", "Worst case", f"Over {name}s", f"At a {name} of", "Value"]
    note = f"The {scale_of(design).label} of each scenario stays fixed."
    return Table(f"The worst cases as the true {name} drifts away from the prior.", header, rows, labels=2, note=note)
