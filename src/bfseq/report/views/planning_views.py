"""Showing calibrations, sample sizes and sweeps."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bfseq.model.borrowing import mixture_of_two
from bfseq.model.carried_thresholds import last_look_differs, obstacle_to_other_looks
from bfseq.model.design import nuisance_grid
from bfseq.model.null_set import null_set, place_of
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.planning import Calibration, SampleSize, Sweep
from bfseq.model.spending import read_spending
from bfseq.model.terms import ending_name, listed, may_stop, outcome_name, scale_of, spoken
from bfseq.report.document.blocks import Block, Document, Paragraph, Table
from bfseq.report.rules import wording_of
from bfseq.report.rules.base import NO_STOP, by_look, one_value
from bfseq.report.views import enrolment, protocol, tables, wording
from bfseq.report.views.prior_names import truth_phrase
from bfseq.report.views.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLEARLY = " by more than the simulation error"
_GIVE_STEP = "give --step (in Python, the argument step)"
_SHOWN_ROWS = 60
_LISTED_LOOKS = 12
_CALIBRATE_OVER_RATES = (
    "To keep the type I error within alpha at every rate that you find plausible, calibrate again with "
    "--control-rates LOW:HIGH"
)
_APPROXIMATIONS = ("asymptotic", "refined")
_ROUTES = (*_APPROXIMATIONS, "simulation", "exact")  # the least accurate first


def _thresholds(result: Calibration | SampleSize) -> float | tuple[float, ...]:
    values: float | tuple[float, ...] = getattr(result, result.study.design.stopping_rule.calibrated.result_key)
    return values


def _threshold_phrase(result: Calibration | SampleSize) -> str:
    rule, values = wording_of(result.study.design), _thresholds(result)
    if not isinstance(values, tuple):
        return f"{rule.calibrated_lead} {rule.calibrated_value(values)}"
    shown = [next(iter(rule.calibrated_cells(value).values())) for value in values]
    if NO_STOP in shown and one_value(shown):
        return f"{rule.calibrated_lead} {by_look(shown)}"
    return f"{rule.calibrated_lead} {_shortened(shown, 2)}, look by look"


def _shortened(items: Sequence[object], first: int) -> str:
    return listed(items) if len(items) <= _LISTED_LOOKS else ", ".join(map(str, [*items[:first], "...", items[-1]]))


def _with_se(text: str, se: float | None) -> str:
    return text if se is None else f"{text} (SE {100 * se:.2g} percentage points)"


def _error_sentences(result: Calibration | SampleSize, error: float) -> str:
    design = result.study.design
    rule = "obeyed (binding)" if design.analysis.binding else "ignored (non-binding)"
    text = f"With the {ending_name(design, 'h0')} {rule}, the "
    if result.method in ("exact", "simulation"):
        figure = _with_se(error_rate(error), result.se_type_i_error)
        text += f"type I error is {figure}, within alpha = {design.analysis.alpha:g}."
    else:
        text += f"approximate type I error is {error_rate(error)}, for alpha = {design.analysis.alpha:g}."
    if design.endpoint.has_counts and result.method in ("exact", "simulation"):
        text += (
            f" Do not round {wording_of(design).rounding_caution}. With counts, even a small change can raise the "
            "type I error above alpha."
        )
    return tables.sentences(text, *_where_sentences(result))


def _where_sentences(result: Calibration | SampleSize) -> Iterator[str]:
    """Say for which true values the threshold controls the type I error, and what happens at others."""
    design, nulls = result.study.design, null_set(result.study).without_default_range()
    key, names = nulls.grid.key if nulls.grid else None, [scenario.name for scenario in nulls.scenarios]
    if key and nulls.range == (nulls.planned, nulls.planned) and not names:
        yield f"The threshold was calibrated at a {spoken(key)} of {nulls.planned:g} only."
    elif over := protocol.searched(design, nulls.range if key else None, names):
        place = place_of(key, result.worst_at, result.worst_scenario) or " at the planned values"
        yield f"The error is the largest over {over}, reached{place}."
    if design.follow_up and key:
        yield from _simulated_range_sentences(result, key)
    if (usual := result.over_usual_range) is None or not key or usual.nuisance_range is None:
        return
    exceeds = usual.error > (design.analysis.alpha or 1)
    yield (
        f"{'Warning: over' if exceeds else 'Over'} {protocol.searched(design, usual.nuisance_range, ())}, the type I "
        f"error reaches {error_rate(usual.error)}{place_of(key, usual.worst_at, usual.scenario)}."
    )
    if exceeds and getattr(design.endpoint, f"{key}_range") is None:
        yield (
            f"The design states no range of {spoken(key)}s, so the command bfseq validate will compare that error with "
            f"alpha, and fail. {_CALIBRATE_OVER_RATES}, or write {key}_range = [LOW, HIGH] under [endpoint]."
        )


def _simulated_range_sentences(result: Calibration | SampleSize, key: str) -> Iterator[str]:
    """A simulation covers only a few values of a range, and the reader must know which."""
    stated = getattr(result.study.design.endpoint, f"{key}_range")
    if stated is None:
        yield (
            f"The design states no range of {spoken(key)}s, so the command bfseq validate will also test other "
            f"rates, and may fail. {_CALIBRATE_OVER_RATES}."
        )
    elif stated[0] != stated[1]:
        yield (
            f"Only these {spoken(key)}s were simulated: the planned one, the ends of the range, and the one that is "
            "worst for the final test alone."
        )


def _method_note(result: Calibration | SampleSize) -> str:
    if result.method == "exact":
        return "Method: exact."
    if result.method != "simulation":
        return f"Method: {result.method}. This is an approximation, so the true probabilities may miss the targets."
    text = f"Method: simulation, with seed {result.seed}."
    if result.type_i_error is not None:
        text += " The search aims at 94% of alpha. This leaves room for simulation error when a dossier checks it."
    if isinstance(result, Calibration) or result.reached:
        text += " The results come from fresh trials, which were not used in the search."
    return text


def _method_sentences(result: Calibration | SampleSize) -> list[str]:
    sentence = wording.method_sentence(result.method)
    return [sentence, "The true probabilities may differ."] if result.method in _APPROXIMATIONS else [sentence]


def _calibration_sentences(result: Calibration) -> str:
    design = result.study.design
    if result.spending:
        text = f"Alpha is spent by {read_spending(result.spending).describe()}, with {_threshold_phrase(result)}."
    else:
        lead = "The threshold is" if result.method == "simulation" else "The least strict threshold is"
        text = f"{lead} {_threshold_phrase(result)}."
    text += f" {_error_sentences(result, result.type_i_error)}"
    if design.predictive:
        text += " The predictive thresholds are unchanged, and the predictions are now for this final test."
    searched = wording_of(design).calibrated_range
    if limited := [number for number, look in enumerate(result.looks, 1) if look.limited]:
        where = f"{'looks' if len(limited) > 1 else 'look'} {_shortened(limited, 1)}"
        return f"{text} At {where}, no {searched} spends all that is allowed; the rest passes to any later look."
    return f"{text} Any {searched} would keep the type I error within alpha." if result.limited else text


def _spending_table(result: Calibration) -> Table:
    design, values = result.study.design, _thresholds(result)
    assert isinstance(values, tuple)
    rows = [
        {"Look": str(number)} | tables.spending_cells(design, look, value)
        for number, (look, value) in enumerate(zip(result.looks, values, strict=True), 1)
    ]
    shown = [rows[look] for look in tables.shown_looks(len(rows), every=False)]
    note = f"{len(shown)} of {len(rows):,} looks are shown; the JSON has all." if len(shown) < len(rows) else ""
    if result.trials:
        by_chance = "The error spent is simulated, so at an early look it can exceed its limit by chance."
        note = tables.sentences(note, by_chance)
    return Table.of("The type I error up to each look.", shown, note=note)


def _calibration_document(result: Calibration) -> Document:
    blocks: list[Block] = [Paragraph(_calibration_sentences(result))]
    if result.looks:
        blocks.append(_spending_table(result))
    return Document(f"Calibration: {result.study.name}", blocks=[*blocks, Paragraph(_method_note(result))])


def _calibration_rows(result: Calibration) -> list[dict[str, Any]]:
    values = _thresholds(result)
    if not result.looks or not isinstance(values, tuple):
        return [result.model_dump(exclude={"study", "format", "looks"})]
    key = result.study.design.stopping_rule.calibrated.result_key
    return [look.model_dump() | {key: value} for look, value in zip(result.looks, values, strict=True)]


def _reached_sentences(result: SampleSize) -> str:
    label = wording.n_label(result.study.design)
    by = {"exact": "", "simulation": _CLEARLY}.get(result.method, " by the approximation")
    text = f"Of the designs tried, the smallest that reaches the target{by} has a maximum {label} of {result.n[-1]}."
    text += _tried_sentences(result)
    before = result.tried[result.tried < result.n[-1]].max(initial=0)
    if len(result.n) > 10 and before < 0.9 * result.n[-1] and result.method != "simulation":
        text += f" With this number of equally spaced looks, there is no size between {before} and {result.max_n}."
        text += f" To try sizes between them, {_GIVE_STEP}." if _may_advise_step(result) else ""
    if result.method == "simulation" and result.study.design.endpoint.has_counts:
        text += (
            " With counts the probability does not rise steadily with n, and only some sizes were simulated. A "
            "slightly smaller size may also reach the target, and a slightly larger one may miss it."
        )
    if result.falls_below_at:
        text += (
            f" A larger study is not always better: at {result.falls_below_at} the probability is below the "
            "target again."
        )
    return text


def _may_advise_step(result: SampleSize) -> bool:
    return not result.step and obstacle_to_other_looks(result.study.design) is None


def _tried_sentences(result: SampleSize) -> str:
    """Say which designs the search could choose from, and how that changed the looks."""
    design, before = result.study.design, result.n_before
    groups = " The groups keep their ratio." if design.n_control and design.n_control != design.n else ""
    if result.step:
        text = f" The designs tried keep the first look, and have further looks in steps of {result.step}.{groups}"
        if last_look_differs(design) and not result.spending:
            text += " In each design, all interim looks have the same thresholds, and the last look has its own."
        return text
    if len(before) < 2:
        return groups
    text = f" The designs tried keep the number of looks and their proportions, so not every size was tried.{groups}"
    if result.n[0] != before[0]:
        text += f" The first look has moved from {before[0]} to {result.n[0]}"
        text += f"; to keep it, {_GIVE_STEP}." if _may_advise_step(result) else "."
    return text


def _missed_sentences(result: SampleSize) -> str:
    end, beyond = result.search_end or result.tried[-1], _CLEARLY if result.method == "simulation" else ""
    text = (
        f"No maximum {wording.n_label(result.study.design)} up to {end:,} reaches the target{beyond}. The best is "
        f"{_with_se(percent(result.probability, 3), result.se_probability)}, at {result.n[-1]:,}."
    )
    if result.search_limit:
        return f"{text} A larger design is not possible: {result.search_limit}"
    may_do_better = result.n[-1] == end and not result.warnings
    return f"{text} That is where the search ends, so a larger study may do better." if may_do_better else text


def _size_sentences(result: SampleSize) -> str:
    text = _reached_sentences(result) if result.reached else _missed_sentences(result)
    if result.type_i_error is not None:
        spent = f", from {read_spending(result.spending).describe()}" if result.spending else ""
        lead = wording_of(result.study.design).size_lead
        text += f" {lead} {_threshold_phrase(result)}{spent}. {_error_sentences(result, result.type_i_error)}"
    elif result.uncalibrated_error is not None:
        design, about = result.study.design, "" if result.uncalibrated_method in ("exact", "simulation") else "about "
        figure = _with_se(error_rate(result.uncalibrated_error), result.se_uncalibrated_error)
        kind = f" {protocol.binding_clause(design)}" if any(may_stop(design, "h0")) else ""
        text += (
            f" The thresholds are unchanged. The type I error is {about}{figure}{kind}, "
            f"at {wording.planned_place(design)}."
        )
    if enrolled := wording.enrolled_phrase(result.study.design):
        text += (
            " At each interim look, as many participants still await their outcome as before, so the numbers "
            f"enrolled are {enrolled}."
        )
    return text


def _size_document(result: SampleSize) -> Document:
    design, simulated = result.study.design, result.method == "simulation"
    rows = [
        [
            target.scenario,
            truth_phrase(design, result.study.scenario(target.scenario)),
            ending_name(design, target.evidence),
            percent(target.target),
            percent(target.probability, 2 if simulated else 3),
            *([percent(target.se_probability or 0)] if simulated else []),
        ]
        for target in result.targets
    ]
    header = ["Scenario", "Truth", "Ending", "Target", "Probability", *(["SE"] if simulated else [])]
    blocks: list[Block] = [
        Paragraph(_size_sentences(result)),
        Table(f"{wording.looks_phrase(design)}.", header, rows, labels=3, note=_method_note(result)),
        *map(Paragraph, result.warnings),
    ]
    return Document(f"Sample size: {result.study.name}", blocks=blocks)


def _size_paragraph(result: SampleSize) -> str:
    design = result.study.design
    reached = [
        f"In the scenario with {truth_phrase(design, result.study.scenario(t.scenario))}, the probability of a "
        f"{ending_name(design, t.evidence)} is {_with_se(percent(t.probability, 1), t.se_probability)}, against a "
        f"target of {percent(t.target, 1)}."
        for t in result.targets
    ]
    sentences = [*reached, _size_sentences(result), *result.warnings, *_method_sentences(result)]
    return " ".join([wording.design_paragraph(design), *sentences])


def _sweep_document(result: Sweep) -> Document:
    labels = [*result.varied, *(key for key in ("n", "scenario") if key in result.rows[0]), "method"]
    further = _further_columns(result)
    rows = [
        [_shortened_looks(str(row[key])) if key == "n" else wording.setting(key, row[key]) for key in labels]
        + [_sweep_cell(row, key, percent) for key in ("h1", "h0", "inconclusive")]
        + [_sweep_cell(row, key, "{:.2f}".format) for key in ("expected_n", "sd_n")]
        + [_sweep_cell(row, key, cell) for key, (_, cell) in further.items()]
        for row in result.rows[:_SHOWN_ROWS]
    ]
    notes = [f"The first {len(rows)} of {len(result.rows):,} rows are shown."] if len(rows) < len(result.rows) else []
    if (route := _weakest_route(result)) == "simulation":
        brackets = "Standard errors are in brackets. Those of percentages are in percentage points."
        notes.append(f"{_trials_sentence(result)} {brackets}")
    elif route != "exact":
        notes.append(f"Results by the {route} method are approximations.")
    if protocol.ignores_a_stop(result.study.design):
        stop = ending_name(result.study.design, "h0")
        notes.append(f"The endings and sizes assume that the {stop} is obeyed. The design's type I error ignores it.")
    if "type_i_error" in further and (grid := nuisance_grid(result.study.design)) and grid.key not in result.varied:
        notes.append(f"The type I error is at the planned {spoken(grid.key)}; vary {grid.key} to see it elsewhere.")
    headings = {"n": "looks at"}
    if (scale := scale_of(result.study.design)).is_converted:
        own = result.study.design.endpoint.effect_label
        headings |= {key: f"{key} ({own})" for key in ("effect", "location")}
        if "effect" in labels:
            notes.append(f"The effect is the {own}. To give the {scale.label} itself, use --vary {scale.key}=VALUES.")
    header = [
        *(headings.get(key, key) for key in labels),
        *tables.final_header(result.study.design),
        *(heading for heading, _ in further.values()),
    ]
    table = Table("Each point of the grid.", header, rows, len(labels), " ".join([*notes, *_kept_in_a_sweep(result)]))
    return Document(f"Sweep: {result.name}", blocks=[table])


def _sweep_cell(row: Mapping[str, Any], key: str, shown: Callable[[float], str]) -> str:
    text, se = shown(float(row[key])), row.get(f"se_{key}")
    return text if se is None else f"{text} ({100 * se if text.endswith('%') else se:.2f})"


def _trials_sentence(result: Sweep) -> str:
    row = result.rows[0]
    return f"Each row is based on {row['trials']:,} simulated trials, with seed {row['seed']}."


def _shortened_looks(listing: str) -> str:
    sizes = listing.split()
    return ", ".join(sizes if len(sizes) <= 5 else [*sizes[:3], "...", sizes[-1]])


def _further_columns(result: Sweep) -> dict[str, tuple[str, Callable[[float], str]]]:
    """Return the heading and the format of each column that only some sweeps have, by its key."""
    design, columns = result.study.design, dict[str, tuple[str, Callable[[float], str]]]()
    if any(row.get("stop_enrolment") for row in result.rows):
        columns["stop_enrolment"] = "Enrolment stops early", percent
        columns["final_test_fails"] = "It stops, and the final test fails", percent
    # With partial follow-up, that number is the expected n.
    if enrolment.shown_enrolled(design) and not design.follow_up:
        columns["expected_enrolled"] = f"Expected number {enrolment.label(design)}", "{:.2f}".format
    kind = f" ({protocol.binding_word(design)})" if any(may_stop(design, "h0")) else ""
    columns["type_i_error"] = f"Type I error{kind}", error_rate
    return {key: column for key, column in columns.items() if key in result.rows[0]}


def _kept_in_a_sweep(result: Sweep) -> Iterator[str]:
    """Say what a varied setting changes and what it leaves, where a reader could assume something else."""
    design = result.study.design
    if "weight" in result.varied and not mixture_of_two(design):
        yield "The weight is that of all informative components together. The widest component has the rest."
    if (grid := nuisance_grid(design)) and grid.key in result.varied:
        name = spoken(grid.key)
        yield (
            f"As the {name} varies, the prior and each scenario keep their {scale_of(design).label}, so their "
            f"treatment rates move with it. The varied {name} takes the place of a scenario's own."
        )


def _weakest_route(result: Sweep) -> str:
    return min({str(row["method"]) for row in result.rows}, key=_ROUTES.index)


def _sweep_paragraph(result: Sweep) -> str:
    design, spans = result.study.design, []
    for scenario in dict.fromkeys(row.get("scenario") for row in result.rows):
        h1, n = (
            [float(row[key]) for row in result.rows if row.get("scenario") == scenario] for key in ("h1", "expected_n")
        )
        spans.append(
            f"{f'Under scenario {scenario}' if scenario else 'Over the grid'}, the probability of stopping "
            f"for {outcome_name(design, 'h1')} ran from {percent(min(h1), 1)} to {percent(max(h1), 1)}, and the "
            f"expected {wording.n_label(design)} from {min(n):.1f} to {max(n):.1f}."
        )
    if errors := [float(row["type_i_error"]) for row in result.rows if "type_i_error" in row]:
        kind = f", {protocol.binding_clause(design)}," if any(may_stop(design, "h0")) else ""
        spans.append(f"The type I error{kind} ran from {error_rate(min(errors))} to {error_rate(max(errors))}.")
    source = wording.method_sentence(_weakest_route(result))
    if "trials" in result.rows[0]:
        largest = max(float(row["se_h1"]) for row in result.rows)
        source += (
            f" {_trials_sentence(result)} The standard error of the probability of stopping for "
            f"{outcome_name(design, 'h1')} is at most {100 * largest:.2g} percentage points."
        )
    opening = f"The design was examined over a grid of {listed(result.varied)}."
    return " ".join([opening, *spans, *_kept_in_a_sweep(result), source])


def _plot(result: SampleSize | Sweep, ax: "Axes") -> "Axes":
    from bfseq.report.plots import result_plots

    return result_plots.draw_size(ax, result) if isinstance(result, SampleSize) else result_plots.draw_sweep(ax, result)


VIEWS: list[View[Any]] = [
    View(
        Calibration,
        _calibration_document,
        lambda result: " ".join(
            [wording.design_paragraph(result.study.design), _calibration_sentences(result), *_method_sentences(result)]
        ),
        _calibration_rows,
    ),
    View(
        SampleSize,
        _size_document,
        _size_paragraph,
        lambda result: [
            {"scenario": target.scenario, "evidence": target.evidence, "max_n": n, "probability": probability}
            for target in result.targets
            for n, probability in zip(result.tried, target.curve, strict=True)
        ],
        _plot,
    ),
    View(
        Sweep,
        _sweep_document,
        _sweep_paragraph,
        lambda result: [
            {key: float(value) if (key, value) == ("k0", "inf") else value for key, value in row.items()}
            for row in result.rows
        ],
        _plot,
    ),
]
