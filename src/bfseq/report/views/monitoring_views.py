"""Showing the path of the evidence in observed data."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bfseq.model import terms
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.numbers import bayes_factor, percent
from bfseq.model.results.monitoring import FLAG, FLAGS_IN_PYTHON, GroupPath, Monitoring, ObservedLook, Permutations
from bfseq.report.document.blocks import Block, Bullets, Code, Document, Heading, Paragraph, Table
from bfseq.report.views import followed_looks, monitoring_parts as parts, tables, wording
from bfseq.report.views.predictions import futility_remark
from bfseq.report.views.view import Rows, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NESTED = ("probabilities", "posterior", "predictive", "follow_up")
_OF_ENROLMENT = ("enrolled", "enrolled_control", "final_test")


def _predictions(look: ObservedLook) -> dict[str, str]:
    # A share of a few imputations shows no bound such as <0.0001.
    text = "{:.4f}".format if look.follow_up else parts.probability
    return {f"P({name})": text(chance) for name, chance in look.predictive or () if chance is not None}


def _number(look: ObservedLook) -> str:
    return "Unplanned" if look.between_looks else str(look.look)


def _place(design: Design, look: ObservedLook) -> str:
    sizes = f"n = {look.n} and {look.n_control}" if look.n_control else f"{look.n} {design.units.n or design.unit}"
    sizes += ", reconstructed from later data" if look.reconstructed else ""
    name = "the final test" if look.final_test else f"look {look.look}"
    name = parts.unplanned_name(look.look) if look.between_looks else name
    predicted = [f"{label} = {chance}" for label, chance in _predictions(look).items()]
    evidence = parts.evidence(design, look) + (f"; {terms.listed(predicted)}" if predicted else "")
    return f"{name} ({sizes}){evidence}".replace("= <", "< ").replace("= >", "> ")


def _decision(design: Design, path: GroupPath) -> str:
    look = path.deciding_look
    where = _place(design, look)
    if look.final_test:
        return f"{parts.action(design, look)} at {where}. Enrolment stopped at look {path.stopped_at}."
    if path.enrolment_stop:
        return f"stop enrolment at {where}. The final test decides once all who are enrolled have an outcome."
    if path.stopped_at:
        return f"{terms.ending_name(design, path.decision)} at {where}.{futility_remark(design, look)}"
    passed = any(look.decision == "h0" for look in path.looks)
    return f"{path.decision}; no threshold is crossed {'at' if passed else 'by'} {where}."


def _enrolment(design: Design, path: GroupPath) -> list[str]:
    """Return a sentence that shows how the numbers enrolled in two groups were read."""
    look = path.enrolment_stop or path.looks[-1]
    if design.follow_up or not (look.enrolled and look.enrolled_control):
        return []
    return [
        f"The numbers enrolled are {look.enrolled} on treatment and {look.enrolled_control} on control, "
        f"{look.enrolled + look.enrolled_control} in all."
    ]


def _findings(design: Design, path: GroupPath) -> list[str]:
    return [
        *_enrolment(design, path),
        *([parts.posterior_sentence(design, path.deciding_look)] if path.deciding_look.log_bf01 is not None else []),
        *([parts.adjusted_sentence(design, path.adjusted)] if path.adjusted else []),
        *([parts.error_sentence(design, path.actual_looks)] if path.actual_looks else []),
    ]


def _row(design: Design, look: ObservedLook) -> list[str]:
    scale, criteria = terms.scale_of(design), parts.criteria(design)
    name = "Final test " if look.final_test else _number(look)
    figures = [""] * (3 + (len(criteria) or 2))
    if look.log_bf01 is not None:
        assert look.estimate is not None and look.lower is not None and look.upper is not None  # noqa: PT018
        evidence = [bayes_factor(look.log_bf01), parts.bf10(look.log_bf01)]
        if look.probabilities:
            evidence = [parts.probability(look.probabilities[field]) for field in criteria]
        interval = f"{scale.text(look.lower, 3)} to {scale.text(look.upper, 3)}"
        figures = [scale.text(look.estimate), interval, f"{look.statistic:.4g}", *evidence]
    return [
        f"{name}{'' if look.as_planned else '*'}{'r' if look.reconstructed else ''}",
        f"{look.n}, {look.n_control}" if look.n_control else str(look.n),
        *figures,
        parts.action(design, look),
    ]


def _looks_table(design: Design, path: GroupPath) -> Table:
    endpoint, scale, shown = design.endpoint, terms.scale_of(design), parts.looks_that_matter(path)
    shown = [look for look in shown if not design.follow_up or look.log_bf01 is not None]
    evidence = [
        f"{terms.capitalised(field.partition('[')[0])}: {name}" for field, name in parts.criteria(design).items()
    ]
    statistic = endpoint.statistic
    header = [
        "Look",
        "n (treatment, control)" if endpoint.has_control_n else wording.n_label(design),
        terms.capitalised(scale.label),
        "Naive 95% interval",
        terms.capitalised(wording.statistic_name(statistic)) if endpoint.statistic_is_count else statistic,
        *(evidence or ["BF01", "BF10"]),
        "At this look",
    ]
    selection = tables.selection_note(len(path.looks), range(len(shown)), "--json and to_frame()").strip()
    notes = [
        "" if design.follow_up else selection,
        "* The sizes are not as planned." if any(not look.as_planned for look in shown) else "",
        "r Reconstructed from later data." if any(look.reconstructed for look in shown) else "",
        "The estimate and its naive interval ignore the prior and the stopping rule.",
        wording.statistic_note(design).strip(),
    ]
    caption = "The final test." if design.follow_up else "The data at each look."
    return Table(caption, header, [_row(design, look) for look in shown], note=" ".join(filter(None, notes)))


def _predictions_table(path: GroupPath) -> Table:
    shown = [look for look in parts.looks_that_matter(path) if look.predictive]
    names = list(dict.fromkeys(name for look in shown for name in _predictions(look)))
    rows = [[_number(look), *(_predictions(look).get(name, "") for name in names)] for look in shown]
    note = "P(max) is for the planned maximum."
    if "P(enrolled)" in names:
        names.append("Enrolled")
        for row, look in zip(rows, shown, strict=True):
            row.append(", ".join(str(size) for size in (look.enrolled, look.enrolled_control) if size))
        note += " P(enrolled) is for those enrolled, once their outcomes are known."
    return Table("The predictive probability that the final test succeeds.", ["Look", *names], rows, note=note)


def _orders_table(design: Design, shares: Permutations) -> Table:
    row = [
        f"{percent(getattr(shares, key))} ({100 * getattr(shares, f'se_{key}'):.2g})"
        for key in ("h1", "h0", "inconclusive")
    ]
    row.append(f"{shares.mean_saved:.2f} ({shares.se_mean_saved:.2g})")
    caption = f"Over {shares.orders:,} random orders of arrival (seed {shares.seed}), with standard errors."
    return Table(caption, [*tables.ending_header(design), "Mean observations saved"], [row], labels=0)


def _comparison(result: Monitoring, path: GroupPath) -> Iterator[Block]:
    design = result.design
    yield Heading(parts.title(result, path), numbered=False)
    yield Paragraph(f"Decision: {_decision(design, path)}")
    yield from map(Paragraph, parts.warnings_of(path))
    yield from map(Paragraph, _findings(design, path))
    if design.follow_up:
        yield from followed_looks.tables_of(design, path)
    if (table := _looks_table(design, path)).rows:
        yield table
    if not design.follow_up and any(look.predictive for look in path.looks):
        yield _predictions_table(path)
    if path.spending:
        yield parts.spending_table(design, path)
    if path.forecasts:
        yield parts.forecasts_table(design, path)
    if path.permutations:
        yield _orders_table(design, path.permutations)
    if notes := [note for note in path.notes if note not in parts.warnings_of(path)]:
        yield Bullets([("", note) for note in notes])


def _groups_table(result: Monitoring) -> Table:
    first = result.groups[0]
    counts = [] if first.events is None else ["Events"]
    header = ["Group", "Participants", "Missing", *counts, *(f"Range of {name}" for name in first.ranges)]
    rows = [
        [
            group.group,
            *(f"{count:,}" for count in (group.n, group.missing, group.events) if count is not None),
            *(f"{lowest:.6g} to {highest:.6g}" for lowest, highest in group.ranges.values()),
        ]
        for group in result.groups
    ]
    if note := parts.missing_as_no_sentence(result):
        note += " The column \u201cMissing\u201d does not include such outcomes."
    return Table("The groups as they were read.", header, rows, note=note)


def _data_section(result: Monitoring) -> list[Block]:
    if not (keys := result.data.model_dump(mode="json") if result.data else {}):
        return []
    # JSON writes texts, lists and switches just as TOML does.
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    lead = "To read the data of later looks in the same way, put this section at the end of the design file."
    return [Heading("For later looks", numbered=False), Paragraph(lead), Code("\n".join(["[data]", *lines]))]


def _document(result: Monitoring) -> Document:
    blocks: list[Block] = []
    # How the data were read comes first, as a misreading would undo all that follows.
    if reading := [*parts.columns(result), *parts.account(result), *result.notes]:
        blocks += [Heading("The data", numbered=False), Bullets([("", line) for line in reading])]
    blocks += [_groups_table(result)] if result.groups else []
    blocks += [block for path in result.comparisons for block in _comparison(result, path)]
    if (saved := result.saved) and len(result.comparisons) > 1:
        low, median, high = saved.quartiles
        text = (
            f"Over all groups, a mean of {saved.mean:.1f} of {saved.observations} observations is saved "
            f"(median {median}, quartiles {low} and {high})."
        )
        blocks += [Heading("All groups", numbered=False), Paragraph(text)]
    notes = [*result.notes, *(note for path in result.comparisons for note in path.notes)]
    if any(note.startswith("Warning") and FLAG.search(note) for note in notes):
        blocks.append(Paragraph(FLAGS_IN_PYTHON))
    blocks += _data_section(result)
    rule = f"{wording.rule_phrase(result.design)}."
    if result.design.analysis.spending:
        rule += " Those are the planned thresholds; the spending function gives the ones that apply."
    return Document(f"Monitoring: {result.name}", rule, blocks)


def _paragraph(result: Monitoring) -> str:
    design = result.design
    sentences = [wording.design_paragraph(design)]
    if result.columns:
        sentences.append(f"The data were read as follows. {terms.capitalised('; '.join(parts.columns(result)))}.")
    for path in result.comparisons:
        sentences += [f"{parts.title(result, path)}: {_decision(design, path)}", *_findings(design, path), *path.notes]
    return " ".join([*sentences, *result.notes])


def _on_reported_scale(design: Design, look: ObservedLook) -> dict[str, object]:
    scale = terms.scale_of(design)
    effects = {name: getattr(look, name) for name in ("estimate", "lower", "upper")} | _posterior_columns(look)
    reported = {f"reported_{name}": None if effect is None else scale.of(effect) for name, effect in effects.items()}
    return {"scale": design.endpoint.effect_label, "reported_scale": scale.label, **reported}


def _posterior_columns(look: ObservedLook) -> dict[str, float | None]:
    return {f"posterior_{name}": getattr(look.posterior, name, None) for name in ("mean", "lower", "upper")}


def _rows(result: Monitoring) -> Rows:
    left_out = {*_NESTED, *(() if result.design.predictive else _OF_ENROLMENT)}
    return [
        {"group": path.group}
        | look.model_dump(exclude=left_out)
        | dict(look.probabilities or {})
        | _posterior_columns(look)
        | {f"predictive_{name}": chance for name, chance in look.predictive or ()}
        | followed_looks.columns_of(look)
        | _on_reported_scale(result.design, look)
        for path in result.comparisons
        for look in path.looks
    ]


def _plot(result: Monitoring, ax: "Axes") -> "Axes":
    from bfseq.report.plots.result_plots import draw_monitoring

    if result.design.follow_up:
        raise InputError(
            "plot",
            "needs a test at each look",
            NOT_GIVEN,
            "Leave out the plot: a design with [follow_up] has only one test.",
        )
    paths = [one.model_copy(update={"group": "All data"}) if one.group == "all" else one for one in result.comparisons]
    return draw_monitoring(ax, result.model_copy(update={"design": _as_plotted(result), "comparisons": paths}))


def _as_plotted(result: Monitoring) -> Design:
    """Return the design with its looks at the sizes where the thresholds were applied."""
    design, (path, *others) = result.design_as_held or result.design, result.comparisons
    moved = [look for look in path.looks if not (look.as_planned or look.between_looks or look.final_test)]
    if result.design_as_held or others or not moved:
        return design
    n, n_control = list(design.n), list(design.control_sizes or ())
    for look in moved:
        n[look.look - 1] = look.n
        if n_control:
            n_control[look.look - 1] = look.n_control or 0
    with suppress(InputError):  # A look that overtakes the next one gives no valid design.
        design = design.replace(n=n, n_control=n_control or None)
    return design


VIEWS: list[View[Any]] = [View(Monitoring, _document, _paragraph, _rows, _plot)]
