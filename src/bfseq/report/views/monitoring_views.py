"""Showing the Bayes factor path of observed data."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bfseq.model.numbers import bayes_factor, percent
from bfseq.model.results.monitoring import GroupPath, Monitoring, ObservedLook
from bfseq.report.document.blocks import Block, Bullets, Document, Heading, Paragraph, Table
from bfseq.report.views import tables, wording
from bfseq.report.views.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _title(result: Monitoring, path: GroupPath) -> str:
    return (
        f"{path.group} against {result.control}"
        if result.control
        else "All data"
        if path.group == "all"
        else path.group
    )


def _decision(result: Monitoring, path: GroupPath) -> str:
    look = next((look for look in path.looks if look.look == path.stopped_at), path.looks[-1])
    sizes = f"n = {look.n} and {look.n_control}" if look.n_control else f"{look.n} {result.design.endpoint.unit}"
    evidence = "" if look.log_bf01 is None else f", with BF01 = {bayes_factor(look.log_bf01)}"
    if path.stopped_at:
        return f"{wording.ENDINGS[path.decision]} at look {look.look} ({sizes}){evidence}."
    return f"{path.decision}; no threshold is crossed by look {look.look} ({sizes}){evidence}."


def _row(look: ObservedLook, with_control: bool) -> list[str]:
    figures = [""] * 4
    if look.log_bf01 is not None:
        figures = [
            f"{look.estimate:.4g}",
            f"{look.lower:.4g} to {look.upper:.4g}",
            f"{look.statistic:.4g}",
            bayes_factor(look.log_bf01),
        ]
    return [
        f"{look.look}{'' if look.as_planned else '*'}",
        str(look.n),
        *[str(look.n_control)] * with_control,
        *figures,
        wording.ENDINGS[look.decision],
    ]


def _comparison(result: Monitoring, path: GroupPath) -> Iterator[Block]:
    endpoint = result.design.endpoint
    yield Heading(_title(result, path), numbered=False)
    yield Paragraph(f"Decision: {_decision(result, path)}")
    sizes = ["n (treatment)", "n (control)"] if endpoint.has_control_n else [wording.n_label(result.design)]
    header = ["Look", *sizes, "Estimate", "Naive 95% interval", endpoint.statistic, "BF01", "At this look"]
    note = "* The sizes are not as planned." * any(not look.as_planned for look in path.looks)
    yield Table(
        f"The {endpoint.effect_label} at each look.",
        header,
        [_row(look, endpoint.has_control_n) for look in path.looks],
        note=note,
    )
    if path.forecasts:
        rows = [[f.under, f.method, percent(f.h1), percent(f.h0), percent(f.inconclusive)] for f in path.forecasts]
        note = "A scenario's design prior is updated by the data; a fixed effect stays as it is."
        if any(forecast.method == "asymptotic" for forecast in path.forecasts):
            note += " Asymptotic figures can be many points off while the data are few."
        yield Table(
            "How the study will end, given the data so far.",
            ["Assuming", "Method", *tables.ENDING_HEADER],
            rows,
            2,
            note,
        )
    if shares := path.permutations:
        row = [
            f"{percent(getattr(shares, key))} ({100 * getattr(shares, f'se_{key}'):.2g})"
            for key in ("h1", "h0", "inconclusive")
        ]
        row.append(f"{shares.mean_saved:.2f} ({shares.se_mean_saved:.2g})")
        caption = f"Over {shares.orders:,} random orders of arrival (seed {shares.seed}), with standard errors."
        yield Table(caption, [*tables.ENDING_HEADER, "Mean observations saved"], [row], labels=0)
    if path.notes:
        yield Bullets([("", note) for note in path.notes])


def _document(result: Monitoring) -> Document:
    blocks = [block for path in result.comparisons for block in _comparison(result, path)]
    notes = list(result.notes)
    if (saved := result.saved) and len(result.comparisons) > 1:
        low, median, high = saved.quartiles
        notes.insert(
            0,
            f"Over all groups, a mean of {saved.mean:.1f} of {saved.observations} observations is saved "
            f"(median {median}, quartiles {low} and {high}).",
        )
    if notes:
        blocks += [Heading("Notes", numbered=False), Bullets([("", note) for note in notes])]
    return Document(f"Monitoring: {result.name}", f"{wording.rule_phrase(result.design)}.", blocks)


def _paragraph(result: Monitoring) -> str:
    decisions = [
        " ".join([f"{_title(result, path)}: {_decision(result, path)}", *path.notes]) for path in result.comparisons
    ]
    return " ".join([wording.design_paragraph(result.design), *decisions, *result.notes])


def _plot(result: Monitoring, ax: "Axes") -> "Axes":
    from bfseq.report.plots.result_plots import draw_monitoring

    return draw_monitoring(ax, result)


VIEWS: list[View[Any]] = [
    View(
        Monitoring,
        _document,
        _paragraph,
        lambda result: [
            {"group": path.group} | look.model_dump() for path in result.comparisons for look in path.looks
        ],
        _plot,
    )
]
