"""The path of the evidence over the looks, where the study is going, and how it departs from its plan."""

from collections.abc import Iterator

from bfseq.model import terms
from bfseq.model.numbers import counted, percent
from bfseq.model.priors import Point
from bfseq.model.results.committee import NextLook, ScheduledLook
from bfseq.model.results.monitoring import ObservedLook
from bfseq.report.committee import conduct, plots
from bfseq.report.committee.subject import Subject, name_of, value_text
from bfseq.report.document.blocks import Block, Bullets, Paragraph, Plot, Table
from bfseq.report.views import monitoring_parts as parts, tables
from bfseq.report.views.boundary_table import ranges_cell
from bfseq.report.views.prior_names import truth_phrase
from bfseq.report.views.wording import people

_MOST_ROWS = 18


def path_blocks(subject: Subject) -> Iterator[Block]:
    caption = "The evidence at each look so far, with the thresholds of every look."
    if count := len(plots.panel_labels(subject)):
        yield Plot(caption, lambda figure: plots.draw_path(figure, subject), 0.4 + 2.1 * ((count + 1) // 2))
    yield _path_table(subject)
    if subject.path.spending:
        yield parts.spending_table(subject.design, subject.path)


def _path_table(subject: Subject) -> Table:
    design, scale, schedule = subject.design, terms.scale_of(subject.design), subject.briefing.schedule
    held, shown = subject.path.looks, list(range(len(schedule)))
    labels = list(dict.fromkeys(label for look in held for label in subject.values_at(look)))
    if len(schedule) > _MOST_ROWS:
        kept = {*map(held.index, parts.looks_that_matter(subject.path)), len(held), shown[-1]}
        shown = [place for place in shown if place in kept]
    rows = []
    for place in shown:
        one, look = schedule[place], held[place] if place < len(held) else None
        name = "Final test" if one.final_test else str(one.look)
        if look and subject.is_between(look):
            name = "Unplanned"
        elif look and look.reconstructed:
            name += " (reconstructed)"
        values = subject.values_at(look) if look else {}
        rows.append(
            [
                name,
                parts.action(design, look) if look else "not reached" if subject.has_ended else "to come",
                subject.sizes(one.n, one.n_control),
                _planned(subject, look or one),
                scale.text(look.estimate) if look and look.estimate is not None else "",
                *(value_text(label, values[label]) if label in values else "" for label in labels),
            ]
        )
    header = ["Look", "The rule says", subject.sizes_heading, "Planned", terms.capitalised(scale.label), *labels]
    return Table("The looks.", header, rows, 2, tables.selection_note(len(schedule), shown, "results.json"))


def _planned(subject: Subject, look: ScheduledLook | ObservedLook) -> str:
    design = subject.design
    if subject.is_between(look):
        return "not planned"
    if look.final_test and (stop := subject.path.enrolment_stop):
        return subject.sizes(stop.enrolled or stop.n, stop.enrolled_control)
    # A look that is to come keeps its planned size, though an overtaken look may have changed its number.
    is_ahead = look.look > subject.path.looks[-1].look and look.n in design.n
    number = design.n.index(look.n) if is_ahead else look.look - 1
    if number >= len(design.n):
        return "not planned"
    return subject.sizes(design.n[number], design.control_sizes[number] if design.control_sizes else None)


def outlook_blocks(subject: Subject) -> Iterator[Block]:
    briefing, path = subject.briefing, subject.path
    latest, lead = path.looks[-1], "If the study goes on, the" if subject.has_ended else "The"
    at_last_look = f"{lead} predictive probability of success at the last look is"
    if path.decision == "stop_enrolment" and latest.predictive and latest.predictive.enrolled is not None:
        chance = percent(latest.predictive.enrolled, 1)
        yield Paragraph(f"The predictive probability that the final test succeeds on those enrolled is {chance}.")
    elif latest.predictive and path.decision != "h1":
        yield Paragraph(f"{at_last_look} {percent(latest.predictive.max, 1)}.")
    elif found := briefing.chance_of_success:
        prior = "the analysis prior" if found.by_analysis_prior else "a uniform prior on each arm's rate"
        basis = f"combines {prior} with the data so far"
        if found.by_analysis_prior and isinstance(subject.design.analysis.prior, Point):
            basis = "assumes the effect of H1"
        yield Paragraph(
            f"{at_last_look} {percent(found.probability, 1)}. This prediction {basis}. It is calculated as if "
            "there were no further interim looks. It is not part of the stopping rule."
        )
    if briefing.chance_of_success or (latest.predictive and path.decision != "h1"):
        text = f"Success means that the study ends with a decision for {terms.outcome_name(subject.design, 'h1')}."
        if path.forecasts:
            text += (
                " The forecasts below answer another question. Each makes its own assumption about the effect, and "
                "counts a stop at any later look."
            )
        yield Paragraph(text)
    if briefing.next_look:
        yield _boundaries(subject, briefing.next_look)
    if path.forecasts:
        yield parts.forecasts_table(subject.design, path)
        if scenarios := subject.result.report and subject.result.report.scenarios:
            truths = "; ".join(f"\u201c{one.name}\u201d has {truth_phrase(subject.design, one)}" for one in scenarios)
            yield Paragraph(f"The scenarios are those of the design: {truths}.")


def _boundaries(subject: Subject, ahead: NextLook) -> Table:
    scale, is_last = terms.scale_of(subject.design), ahead.look == subject.briefing.schedule[-1]

    style = "{:.0f}".format if ahead.in_responses else scale.text
    possible = {subject.quantities[key].outcome for key in ahead.look.thresholds}
    names: dict[str, str] = {key: subject.stop_name(key) for key in ("h1", "stop_enrolment", "h0") if key in possible}
    names["continue"] = "no decision" if is_last else "continue"
    rows = [
        [ranges_cell(((one.lower, one.upper) for one in line.parts if one.decision == key), style) for key in names]
        for line in ahead.lines
    ]
    header = [terms.capitalised(name) for name in names.values()]
    what = f"estimated {scale.label}"
    note = "These boundaries assume that the standard error decreases as planned from its present value."
    if ahead.in_responses:
        what, note = "total number of events", "Only totals that can still be reached are listed."
        if ahead.look.n_control:
            what, header = f"{what} on treatment", ["Events on control", *header]
            rows = [[str(line.control_responses), *row] for line, row in zip(ahead.lines, rows, strict=True)]
    return Table(f"The boundaries of {subject.place(ahead.look)}, as the {what}.", header, rows, 0, note)


def departures(subject: Subject) -> Iterator[str]:
    """Yield each way in which the study is known to depart from its plan."""
    path = subject.path
    moved = [look for look in path.looks if not look.as_planned]
    if moved and subject.design.follow_up:
        yield f"At {name_of(moved[-1])}, the numbers enrolled are not the planned ones."
    elif moved:
        last, others = moved[-1], f" The sizes differ at {len(moved)} looks in all." if len(moved) > 1 else ""
        sizes, plan = subject.sizes(last.n, last.n_control), _planned(subject, last)
        if sizes == plan:
            yield f"At {subject.name(last)}, the arms are not of the planned sizes.{others}"
        else:
            due = "that look was not planned" if plan == "not planned" else f"the plan has {plan}"
            due = f"{plan} were enrolled" if last.final_test else due
            yield f"At {subject.name(last)}, the sample size is {sizes}, but {due}.{others}"
    if not path.enrolment_stop and (count := subject.briefing.schedule[-1].look) != len(subject.design.n):
        yield f"The study now has {counted(count, 'look')} in all, but the plan has {len(subject.design.n)}."
    if (stop := path.enrolment_stop) and stop is not path.looks[-1] and not path.looks[-1].final_test:
        yield f"The data continue past the stop of enrolment at look {stop.look}."
    if first := next((look for look in path.looks[:-1] if look.decision in ("h1", "h0")), None):
        yield f"The data continue past the {subject.stop_name(first.decision)} at look {first.look}."
    if left_out := sum(arm.left_out for arm in subject.briefing.arms if path.decision != "stop_enrolment"):
        who = people(subject.design).removesuffix("s") if left_out == 1 else people(subject.design)
        yield (f"The data contain {left_out:,} more {who} than were analysed at {subject.name(path.looks[-1])}.")


def departure_blocks(subject: Subject) -> Iterator[Block]:
    path = subject.path
    if rows := conduct.rows_left_out(subject.result):
        yield Paragraph(rows)
    if found := list(departures(subject)):
        yield Bullets([("", departure) for departure in found])
        yield Paragraph("Each look is analysed at its actual sample sizes.")
    else:
        yield Paragraph("The looks so far have the planned sizes, and the data do not continue past a stop.")
    if path.actual_looks:
        yield Paragraph(parts.error_sentence(subject.design, path.actual_looks))
    if path.notes:
        yield Paragraph("The analysis gave these notes.")
        yield Bullets([("", note) for note in path.notes])
