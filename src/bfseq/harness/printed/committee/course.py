"""What a committee's report must say of the looks, of the study's prospects, and of its departures from the plan."""

from collections.abc import Iterator, Sequence

from bfseq.harness.printed.committee import follow_up
from bfseq.harness.printed.committee.comparison import Comparison
from bfseq.harness.printed.numbers import ANYTHING, chance, digits, error_rate, exactly
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Row
from bfseq.harness.printed.terms import MOST_LISTED, first_upper, in_a_list, in_words, regions
from bfseq.model.design import nuisance_grid
from bfseq.model.results.committee import NextLook, ScheduledLook
from bfseq.model.results.monitoring import ErrorAtLooks, ObservedLook

_METHODS = {"exact": "exact", "refined": "refined approximation", "asymptotic": "normal approximation"}


def read_path(one: Comparison, section: Section) -> None:
    held, schedule = one.path.looks, one.briefing.schedule
    blank, rows = {label: "" for look in held for label in one.values_at(look)}, []
    is_running = one.path.decision in ("continue", "stop_enrolment")
    for each, look in zip(schedule, [*held, *[None] * len(schedule)], strict=False):
        plan, name = _planned(one, look or each), "Final test" if each.final_test else str(each.look)
        if look and one.is_between(look):
            name = "Unplanned"
        elif look and look.reconstructed:
            name = f"{name} (reconstructed)"
        rows.append(
            {
                "Look": name,
                "The rule says": one.action(look) if look else "to come" if is_running else "not reached",
                _sizes_heading(one): one.sizes((look or each).n, (look or each).n_control),
                "Planned": one.sizes(*plan) if plan else "not planned",
                first_upper(one.terms.scale): one.terms.value(look.estimate)
                if look and look.estimate is not None
                else "",
                **blank,
                **(one.values_at(look) if look else {}),
            }
        )
    one.proof.selection(one.proof.find(section, "The looks."), rows, whole=False)
    if one.path.spending:
        _read_spending(one, section)


def _sizes_heading(one: Comparison) -> str:
    if one.path.looks[0].n_control:
        return "Total n" if one.is_coded else "n (treatment and control)"
    return first_upper(one.unit)


def _planned(one: Comparison, look: ScheduledLook | ObservedLook) -> tuple[int, int | None] | None:
    if one.is_between(look):
        return None
    if look.final_test:
        stop = next(each for each in one.path.looks if each.look == one.path.stopped_at)
        return stop.enrolled or stop.n, stop.enrolled_control
    plan = [(sizes[0], sizes[1] if sizes[1:] else None) for sizes in zip(*one.terms.sizes, strict=True)]
    same_size = [sizes for sizes in plan if sizes[0] == look.n and look.look > one.path.looks[-1].look]
    return next(iter([*same_size, *plan[look.look - 1 :]]), None)


def _read_spending(one: Comparison, section: Section) -> None:
    spending, held = one.path.spending, {look.look for look in one.path.looks}
    is_unequal = any(look.n_control and look.n_control != look.n for look in one.path.looks)
    rows, n_heading = [], "n (treatment group)" if is_unequal else one.terms.n
    for look in spending:
        label = (
            str(look.look) if look.look in held else f"{look.look} (to come)" if look.look > max(held) else "not given"
        )
        cells = {"Success probability": "no stop" if look.threshold == 1 else digits(look.threshold, 12)}
        if not one.criteria:
            cells = {"k1": digits(look.threshold, 12), "As BF10": digits(1 / (look.threshold or 1), 4)}
            cells = cells if look.threshold else dict.fromkeys(cells, "no stop")
        figures = {"Information": chance(look.information, 1), "Allowed": error_rate(look.allowed)}
        rows.append({"Look": label, n_heading: exactly(look.n), **cells, **figures, "Spent": error_rate(look.spent)})
    exponent = (one.design.analysis.spending or "").partition(":")[2]
    table = one.proof.find(
        section, f"The thresholds at these looks, from {ANYTHING}{exponent and digits(float(exponent), 12)}."
    )
    shown = {row["Look"].text for row in table.by_heading() if "Look" in row}
    one.proof.rows(table, rows if len(rows) <= MOST_LISTED else [row for row in rows if row["Look"] in shown])
    one.proof.says(
        table.note, f"Look {spending[-1].look} is the final analysis", f"Method: {_METHODS[spending[0].method]}"
    )


def read_outlook(one: Comparison, section: Section) -> None:
    path, briefing, predicted = one.path, one.briefing, one.path.looks[-1].predictive
    if predicted and predicted.enrolled is not None and path.decision == "stop_enrolment":
        one.proof.says(section, f"the final test succeeds on those enrolled is {chance(predicted.enrolled, 1)}.")
    elif predicted and path.decision != "h1":
        one.proof.says(section, f"of success at the last look is {chance(predicted.max, 1)}.")
    elif found := briefing.chance_of_success:
        prior = "the analysis prior" if found.by_analysis_prior else "a uniform prior on each arm's rate"
        is_fixed = found.by_analysis_prior and one.design.analysis.prior.family == "point"
        basis = "assumes the effect of H1" if is_fixed else f"combines {prior}"
        one.proof.says(
            section, f"of success at the last look is {chance(found.probability, 1)}. This prediction {basis}"
        )
    if briefing.chance_of_success or (predicted and path.decision != "h1"):
        one.proof.says(section, f"Success means that the study ends with a decision for {one.rule.names['h1']}.")
    if ahead := briefing.next_look:
        what = f"estimated {one.terms.scale}"
        if ahead.in_responses:
            what = f"total number of events{' on treatment' if ahead.look.n_control else ''}"
        one.proof.table(section, f"The boundaries of {one.place(ahead.look)}, as the {what}.", list(_lines(one, ahead)))
    if path.forecasts:
        names = [first_upper(one.stop("h1")), first_upper(one.stop("h0")), "Inconclusive"]
        rows = [
            {"Assuming": found.under, "Method": found.method}
            | dict(zip(names, map(chance, (found.h1, found.h0, found.inconclusive)), strict=True))
            for found in path.forecasts
        ]
        one.proof.table(section, f"How the study will end{ANYTHING}, given the data so far.", rows)
        scenarios = one.result.report.scenarios if one.result.report else ()
        one.proof.says(section, *(f"\u201c{each.name}\u201d has {one.terms.truth(each)}" for each in scenarios))


def _lines(one: Comparison, ahead: NextLook) -> Iterator[Row]:
    mark = exactly if ahead.in_responses else one.terms.value
    going_on = "No decision" if ahead.look == one.briefing.schedule[-1] else "Continue"
    decisions = {part.decision for line in ahead.lines for part in line.parts}
    for line in ahead.lines:
        row = {} if line.control_responses is None else {"Events on control": exactly(line.control_responses)}
        for decision in decisions:
            ranges = [(part.lower, part.upper) for part in line.parts if part.decision == decision]
            row[going_on if decision == "continue" else first_upper(one.stop(decision))] = regions(ranges, mark)
        yield row


def departures(one: Comparison) -> Iterator[str]:
    path = one.path
    if one.design.follow_up:
        yield from follow_up.departures(one)
    elif moved := [look for look in path.looks if (look.n, look.n_control or 0) != _both(_planned(one, look))]:
        look, plan = moved[-1], _planned(one, moved[-1])
        others = f" The sizes differ at {len(moved)} looks in all." if moved[1:] else ""
        if plan and one.is_coded and sum(_both(plan)) == look.n + (look.n_control or 0):
            yield f"At {one.name(look)}, the arms are not of the planned sizes.{others}"
        else:
            due = f"the plan has {one.sizes(*plan)}" if plan else "that look was not planned"
            due = f"{one.sizes(*plan)} were enrolled" if plan and look.final_test else due
            yield f"At {one.name(look)}, the sample size is {one.sizes(look.n, look.n_control)}, but {due}.{others}"
    count, planned = one.briefing.schedule[-1].look, len(one.design.n)
    if count != planned and not one.briefing.schedule[-1].final_test:
        yield f"The study now has {exactly(count)} {ANYTHING} in all, but the plan has {planned}."
    if passed := next((look for look in path.looks[:-1] if look.decision in one.rule.names), None):
        yield f"The data continue past the {one.stop(passed.decision)} at look {passed.look}."
    if path.decision != "stop_enrolment" and (left_out := sum(arm.left_out for arm in one.briefing.arms)):
        yield f"The data contain {exactly(left_out)} more {ANYTHING} than were analysed at {one.name(path.looks[-1])}."


def _both(sizes: tuple[int, int | None] | None) -> tuple[int, int]:
    return (sizes[0], sizes[1] or 0) if sizes else (0, 0)


def read_departures(one: Comparison, section: Section) -> None:
    found = list(departures(one))
    one.proof.says(section, *found, *one.path.notes, _rows_left_out(one))
    one.proof.says_if(not found, section, "The looks so far have the planned sizes")
    if error := one.path.actual_looks:
        _read_error(one, section, error)


def read_conduct(one: Comparison, section: Section) -> None:
    """Read what must stand beside the recommendation, and again in the paragraph for a paper."""
    path, says = one.path, one.proof.says
    if error := path.actual_looks:
        says(section, f"rule has a type I error of {error_rate(error.type_i_error)} ({_basis(one, error)}")
        says(section, "" if error.worst is None else f"the largest error is {error_rate(error.worst)}.")
    else:
        says(section, "The type I error was not computed")
    if one.briefing.enrolled_from == "user" and len(one.briefing.arms) == 2:
        (first, a), (second, b) = ((arm.enrolled or 0, arm.arm) for arm in one.briefing.arms)
        each = f"{exactly(first)} in {a} and {exactly(second)} in {b}"
        says(section, f"The numbers enrolled are {each}, {exactly(first + second)} in all.")
    if one.is_between(path.looks[-1]):
        says(section, f"not a planned look: the data end before look {path.looks[-1].look} is complete.")
    if count := len([look for look in path.looks if look.reconstructed]):
        says(section, f"reconstructed {exactly(count)} of the analyses in this report")
    says(section, "The recommendation comes from a reconstructed analysis." if one.look.reconstructed else "")
    says(section, _rows_left_out(one), missing_as_no(one))


def missing_as_no(one: Comparison) -> str:
    if not (rows := one.result.rows) or not (count := rows.missing_as_no):
        return ""
    meaning = "censored" if one.design.endpoint.is_time_to_event else "no response"
    return f"{exactly(count)} missing {'outcomes were' if count > 1 else 'outcome was'} counted as {meaning}"


def _rows_left_out(one: Comparison) -> str:
    if not (rows := one.result.rows) or not (total := sum(rows.left_out.values())):
        return ""
    reasons = ", ".join(f"{exactly(count)} {reason}" for reason, count in rows.left_out.items())
    where = ", ".join(one.result.data.where) if one.result.data else ""
    selection = f" The selection by --where is {where}." if where else ""
    return f"leaves out {exactly(total)} of the {exactly(rows.read)} rows of the data: {reasons}.{selection}"


def _basis(one: Comparison, error: ErrorAtLooks) -> str:
    if not (nuisance := nuisance_grid(one.design)) or error.at_observed_se:
        return _METHODS[error.method]
    value = digits(getattr(one.design.endpoint, nuisance.key), 6)
    return f"{_METHODS[error.method]} at a {in_words(nuisance.key)} of {value}"


def _looks(planned: Sequence[int], n: Sequence[int]) -> str:
    if len(n) <= MOST_LISTED:
        return f"looks at {in_a_list(n)} (including any still to come)"

    def named(sizes: list[int]) -> str:
        if len(sizes) > MOST_LISTED:
            return f"{len(sizes)} looks from {min(sizes)} to {max(sizes)}"
        return f"a look at {sizes[0]}" if len(sizes) == 1 else f"looks at {in_a_list(sizes)}"

    differing = sorted(set(n) ^ set(planned))
    changes = {"with": [size for size in differing if size in n], "without": [s for s in differing if s not in n]}
    but = " and ".join(f"{word} {named(sizes)}" for word, sizes in changes.items() if sizes)
    return f"the planned looks from {planned[0]} to {planned[-1]}{but and f', but {but}'}"


def _read_error(one: Comparison, section: Section, error: ErrorAtLooks) -> None:
    looks, nuisance = _looks(one.design.n, error.n), nuisance_grid(one.design)
    observed = " and the observed standard errors," if error.at_observed_se else ""
    one.proof.says(
        section,
        f"With {looks},{observed} the type I error is {error_rate(error.type_i_error)}; as "
        f"planned it is {error_rate(error.as_planned)} ({_basis(one, error)}",
    )
    if error.worst is not None:
        place = f" in scenario {error.worst_scenario}" if error.worst_scenario is not None else ""
        if not place and nuisance and error.worst_at is not None:
            place = f" at a {in_words(nuisance.key)} of {digits(error.worst_at, 3)}"
        one.proof.says(section, f"the largest error is {error_rate(error.worst)}{place}.")
    alpha = digits(one.design.analysis.alpha or 0, 6)
    one.proof.says_if(
        error.exceeds_alpha, section, f"It {'exceeds' if error.method == 'exact' else 'may exceed'} alpha = {alpha}."
    )
