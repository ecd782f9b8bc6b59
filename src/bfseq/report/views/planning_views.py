"""Showing calibrations, sample sizes and sweeps."""

from typing import TYPE_CHECKING, Any

from bfseq.model.design import Design
from bfseq.model.numbers import error_rate, percent, threshold
from bfseq.model.results.planning import Calibration, SampleSize, Sweep
from bfseq.report.document.blocks import Block, Document, Paragraph, Table
from bfseq.report.views import tables, wording
from bfseq.report.views.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_ROWS = 60


def _calibrated(design: Design, error: float, method: str) -> str:
    """The calibrated k1 and its type I error, as the end of one sentence and the whole of the next."""
    analysis = design.analysis
    if isinstance(analysis.k1, tuple):
        k1 = f"{wording.listed([threshold(value) for value in analysis.k1])}, look by look"
    else:
        k1 = f"{design.k1[0]:.7g} (about 1/{1 / design.k1[0]:.3g})"
    rule = "obeyed (binding)" if analysis.binding else "ignored (non-binding)"
    text = (
        f"k1 = {k1}. With the stop for H0 {rule}, the type I error is {error_rate(error)}, within alpha = "
        f"{analysis.alpha:g}."
    )
    stepped = design.endpoint.has_counts and method == "exact"
    return text + " With counts it rises in steps, so k1 must not be rounded up." * stepped


def _calibration_sentences(result: Calibration) -> str:
    text = f"The most lenient threshold is {_calibrated(result.study.design, result.type_i_error, result.method)}"
    if result.nuisance and result.nuisance_range:
        name, (lowest, highest) = result.nuisance.replace("_", " "), result.nuisance_range
        text += (
            f" The error is that at a {name} of {lowest:g}; other values were not searched."
            if lowest == highest
            else (
                f" The error is the largest over {name}s from {lowest:g} to {highest:g} in steps of 0.01, "
                f"reached at {result.worst_at:g}."
            )
        )
    return text + " Any k1 below one would hold alpha." * result.limited


def _size_sentences(result: SampleSize) -> str:
    design, label = result.study.design, wording.n_label(result.study.design)
    if result.reached:
        text = f"The smallest maximum {label} that reaches the target is {result.n[-1]}."
        before = result.tried[result.tried < result.n[-1]].max(initial=0)
        if len(result.n) > 10 and before < 0.9 * result.n[-1]:
            text += f" With these equal steps there is no size between {before} and it; a fixed step gives finer ones."
    else:
        text = (
            f"No maximum {label} up to {result.tried[-1]:,} reaches the target. The best is "
            f"{percent(result.probability, 3)}, at {result.n[-1]:,}."
        )
        text += " That is where the search ends, so a larger one may do better." * bool(
            result.n[-1] == result.tried[-1]
        )
    if result.falls_below_at:
        text += (
            f" A larger study is not always better: at {result.falls_below_at} the probability is below the "
            "target again."
        )
    if result.type_i_error is not None:
        text += f" There, {_calibrated(design, result.type_i_error, result.method)}"
    return text


def _size_document(result: SampleSize) -> Document:
    rows = [
        [t.scenario, wording.ENDINGS[t.evidence], percent(t.target), percent(t.probability, 3)] for t in result.targets
    ]
    blocks: list[Block] = [
        Paragraph(_size_sentences(result)),
        Table(
            f"{wording.looks_phrase(result.study.design)}.",
            ["Scenario", "Ending", "Target", "Probability"],
            rows,
            labels=2,
            note=f"Method: {result.method}.",
        ),
    ]
    return Document(f"Sample size: {result.study.name}", blocks=blocks)


def _size_paragraph(result: SampleSize) -> str:
    design = result.study.design
    reached = [
        f"With a true {design.endpoint.effect_label} of {wording.assumption(result.study.scenario(t.scenario))}, the "
        f"probability of a {wording.ENDINGS[t.evidence]} is {percent(t.probability, 1)}, against a target of "
        f"{percent(t.target, 1)}."
        for t in result.targets
    ]
    return " ".join(
        [wording.design_paragraph(design), *reached, _size_sentences(result), wording.method_sentence(result.method)]
    )


def _sweep_document(result: Sweep) -> Document:
    labels = [*result.varied, *["scenario"] * ("scenario" in result.rows[0]), "method"]
    rows = [
        [wording.setting(key, row[key]) for key in labels]
        + [percent(float(row[key])) for key in ("h1", "h0", "inconclusive")]
        + [f"{row[key]:.2f}" for key in ("expected_n", "sd_n")]
        for row in result.rows[:_SHOWN_ROWS]
    ]
    note = f"The first {_SHOWN_ROWS} of {len(result.rows):,} rows are shown." * (len(result.rows) > _SHOWN_ROWS)
    table = Table(
        "Each point of the grid.", [*labels, *tables.final_header(result.study.design)], rows, len(labels), note
    )
    return Document(f"Sweep: {result.name}", blocks=[table])


def _sweep_paragraph(result: Sweep) -> str:
    spans = []
    for scenario in dict.fromkeys(row.get("scenario") for row in result.rows):
        h1, n = (
            [float(row[key]) for row in result.rows if row.get("scenario") == scenario] for key in ("h1", "expected_n")
        )
        spans.append(
            f"{f'Under scenario {scenario}' if scenario else 'Over the grid'}, the probability of stopping "
            "for H1 ran from "
            f"{percent(min(h1), 1)} to {percent(max(h1), 1)}, and the expected "
            f"{wording.n_label(result.study.design)} from {min(n):.1f} to {max(n):.1f}."
        )
    methods = {str(row["method"]) for row in result.rows}
    source = wording.method_sentence("exact" if methods == {"exact"} else "asymptotic")
    return " ".join([f"The design was examined over a grid of {wording.listed(result.varied)}.", *spans, source])


def _plot(result: SampleSize | Sweep, ax: "Axes") -> "Axes":
    from bfseq.report.plots import result_plots

    return result_plots.draw_size(ax, result) if isinstance(result, SampleSize) else result_plots.draw_sweep(ax, result)


VIEWS: list[View[Any]] = [
    View(
        Calibration,
        lambda result: Document(
            f"Calibration: {result.study.name}",
            blocks=[Paragraph(f"{_calibration_sentences(result)} Method: {result.method}.")],
        ),
        lambda result: " ".join(
            [
                wording.design_paragraph(result.study.design),
                _calibration_sentences(result),
                wording.method_sentence(result.method),
            ]
        ),
        lambda result: [result.model_dump(exclude={"study", "format"})],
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
