"""The commands that find a design: size, calibrate and sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import File, Jobs, Json, PlotFile, Scheduler, Seed, Summary

if TYPE_CHECKING:
    from bfseq.files.designs.loading import Source

Binding = Annotated[bool, typer.Option("--binding", help="Count on the stop for H0 being obeyed.")]
Rates = Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="Hold alpha at every control rate in this range.")]
Write = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Write a copy of the design file, with what was planned.")
]
Spending = Annotated[
    str | None,
    typer.Option(metavar="FUNCTION", help="A threshold for each look: obrien-fleming, pocock or power:RHO."),
]
Method = Annotated[
    Any,
    typer.Option(
        parser=str,
        metavar="auto|exact|refined|asymptotic",
        help="auto is exact where it can be, and otherwise finishes by simulation. The last two are approximations.",
    ),
]


def _read(file: str) -> "Source":
    from bfseq.files.designs.loading import load_source

    return load_source(file)


def _write(source: "Source", study: "bfseq.Study", out: Path | None) -> None:
    if out is not None:
        from bfseq.files.atomic import write_atomically
        from bfseq.files.designs.revising import revised

        write_atomically(out, revised(source, study))
        options.wrote(out)


def _range(rates: str | None) -> Any:
    return None if rates is None else rates.replace(",", ":").split(":")


def size(
    file: File,
    scenario: Annotated[list[str], typer.Option(metavar="NAME", help="The scenario. Repeat for several targets.")],
    evidence: Annotated[
        list[str], typer.Option(metavar="h1|h0", help="The wanted ending: once, or for each scenario.")
    ],
    probability: Annotated[list[float], typer.Option(metavar="P", help="The target: once, or for each scenario.")],
    method: Method = "auto",
    step: Annotated[
        int | None, typer.Option(metavar="N", help="Keep the first look, and add looks this far apart.")
    ] = None,
    max_n: Annotated[int | None, typer.Option(metavar="N", help="Where the search ends.")] = None,
    alpha: Annotated[
        float | None, typer.Option(metavar="A", help="Also calibrate the threshold to this type I error at each n.")
    ] = None,
    binding: Binding = False,
    control_rates: Rates = None,
    spending: Spending = None,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Write = None,
    plot: PlotFile = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Find the smallest n that reaches a probability of evidence."""
    options.check_output("out", out, file)
    options.check_plot_path(plot)
    source = _read(file)
    result = bfseq.size(
        source.study,
        scenario=scenario,
        evidence=evidence,
        probability=probability,
        method=method,
        step=step,
        max_n=max_n,
        alpha=alpha,
        binding=binding,
        control_rates=_range(control_rates),
        spending=spending,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    _write(source, result.study, out if result.reached else None)
    options.write_result_plot(plot, result)
    options.finish(result, as_json, summary, passed=result.reached)


def calibrate(
    file: File,
    alpha: Annotated[float, typer.Option(metavar="A", help="The largest type I error allowed.")],
    binding: Binding = False,
    method: Method = "auto",
    control_rates: Rates = None,
    spending: Spending = None,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Write = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Find the most lenient k1, or success probability, that holds a type I error."""
    options.check_output("out", out, file)
    source = _read(file)
    result = bfseq.calibrate(
        source.study,
        alpha=alpha,
        binding=binding,
        method=method,
        control_rates=_range(control_rates),
        spending=spending,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    _write(source, result.study, out)
    options.finish(result, as_json, summary)


def sweep(
    file: File,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="A list such as k1=1/10,1/30, or a range such as max_n=50:150:10."),
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUES]...", help="Further keys to vary.")] = None,
    step: Annotated[
        int | None,
        typer.Option(metavar="N", help="As max_n varies, keep the first look, and put looks this far apart."),
    ] = None,
    method: options.Method = "auto",
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", help="With partial follow-up, the trials for each row.", show_default="10,000"),
    ] = None,
    seed: Seed = 1,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for sweep.csv and sweep.png.")] = Path(
        "bfseq-sweep"
    ),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Tabulate and plot a design over a grid of its settings.

    Keys: max_n, looks, k1, k0, success, futility, scale, location, weight, effect, a predictive threshold such as
    predictive.futility, and the endpoint's own, such as control_rate. The first key runs along the plot's axis.
    """
    from bfseq.cli.grids import read_grid
    from bfseq.files.atomic import write_atomically
    from bfseq.files.csv_output import as_csv
    from bfseq.report.document.blocks import Plot
    from bfseq.report.plots.result_plots import draw_sweep_grid

    options.check_plot_path(out / "sweep.png")
    result = bfseq.sweep(
        bfseq.load(file),
        vary=read_grid(vary + (more or [])),
        step=step,
        method=method,
        trials=trials,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    write_atomically(out / "sweep.csv", as_csv(list(result.rows[0]), (list(row.values()) for row in result.rows)))
    options.wrote(out / "sweep.csv")
    options.write_plot(out / "sweep.png", Plot("", lambda figure: draw_sweep_grid(figure, result), 6.5))
    options.finish(result, as_json, summary)
