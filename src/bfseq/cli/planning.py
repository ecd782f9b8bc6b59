"""The commands that find a design: size, calibrate and sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import File, Jobs, Json, PlotFile, Scheduler, Seed, Summary, read_share
from bfseq.model import fields
from bfseq.model.errors import NOT_GIVEN, InputError

if TYPE_CHECKING:
    from bfseq.files.designs.loading import Source

Binding = Annotated[bool, typer.Option("--binding", help="Assume that the stop for H0 or futility is always obeyed.")]
Rates = Annotated[
    str | None,
    typer.Option(metavar="LOW:HIGH", help="Keep the type I error within alpha at every control rate in this range."),
]
Write = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Write a copy of the design file, with the new sizes or thresholds."),
]
Spending = Annotated[
    str | None,
    typer.Option(
        metavar="FUNCTION", help="Set a threshold for each look by error spending: obrien-fleming, pocock or power:RHO."
    ),
]
Method = Annotated[
    Any,
    typer.Option(
        parser=str,
        metavar="auto|exact|refined|asymptotic",
        help="The method of calculation. auto is exact where possible, and otherwise ends with a simulation. refined "
        "and asymptotic are approximations.",
    ),
]


def _write(source: "Source", study: "bfseq.Study", out: Path | None) -> None:
    if out is not None:
        from bfseq.files.designs.revising import revised

        options.write(out, revised(source, study))


def _range(rates: str | None) -> Any:
    if rates is None:
        return None
    return [read_share(end) if end.endswith("%") else end for end in rates.replace(",", ":").split(":")]


def _targets(
    power: list[float] | None, evidence: list[str] | None, probability: list[float] | None
) -> tuple[list[str], list[float]]:
    """Return the evidence and the probability of each target. --power is short for both."""
    if power and (probability or {word.casefold() for word in evidence or ()} - {"h1", "success"}):
        remedy = "For other targets, give --scenario, --evidence and --probability for each, and leave out --power."
        raise InputError("--power", "already sets the evidence to H1, and gives the probability", NOT_GIVEN, remedy)
    if power:
        return ["h1"], [fields.probability(one, "--power") for one in power]
    if not probability:
        remedy = "Add --power 0.8. For evidence for H0, add --evidence h0 --probability 0.8."
        raise InputError("--power", "or --probability is required", NOT_GIVEN, remedy)
    if not evidence:
        remedy = f"Add --evidence h1 or --evidence h0. For H1, --power {probability[0]:g} says the same."
        raise InputError("--evidence", "is required with --probability", NOT_GIVEN, remedy)
    return evidence, probability


def size(
    file: File,
    power: Annotated[
        list[float] | None,
        typer.Option(
            parser=read_share,
            metavar="P",
            help="The probability of a stop for H1 to reach, such as 0.8 or 80%. It is short for --evidence h1 "
            "--probability P.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="The scenario in which to reach the target. Repeat it for several targets. It may be left out if "
            "only one scenario fits.",
        ),
    ] = None,
    evidence: Annotated[
        list[str] | None,
        typer.Option(
            metavar="h1|h0",
            help="The stop that is wanted: h1 (or success), or h0 (or futility). Give it once, or for each scenario.",
        ),
    ] = None,
    probability: Annotated[
        list[float] | None,
        typer.Option(
            parser=read_share,
            metavar="P",
            help="The probability of that stop to reach. Give it once, or for each scenario.",
        ),
    ] = None,
    method: Method = "auto",
    step: Annotated[
        int | None,
        typer.Option(metavar="N", help="Keep the first look, and add a look after every N more observations."),
    ] = None,
    max_n: Annotated[int | None, typer.Option(metavar="N", help="The largest sample size to try.")] = None,
    alpha: Annotated[
        float | None,
        typer.Option(
            parser=read_share, metavar="A", help="Also calibrate the threshold to this type I error at each n."
        ),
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
    """Find the smallest sample size that gives enough power.

    For example: bfseq size paired --power 0.9
    """
    from bfseq.files.designs.loading import load_open_ended

    evidence, probability = _targets(power, evidence, probability)
    options.check_output("out", out, file)
    options.check_plot_path(plot)
    source, stated_step = load_open_ended(file)
    result = bfseq.size(
        source.study,
        scenario=scenario or None,
        evidence=evidence,
        probability=probability,
        method=method,
        step=stated_step if step is None else step,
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
    alpha: Annotated[
        float | None,
        typer.Option(
            parser=read_share,
            metavar="A",
            help="The largest type I error that is allowed.",
            show_default="the design file's alpha",
        ),
    ] = None,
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
    """Find the threshold that keeps the type I error within alpha.

    The threshold is k1, or under a posterior rule the probability that success needs. The result is the least
    strict one whose type I error does not exceed alpha.
    """
    from bfseq.files.designs.loading import load_source

    options.check_output("out", out, file)
    source = load_source(file)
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
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with a list, such as k1=1/10,1/30, or with a range, such as max_n=50:150:10.",
        ),
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUES]...", help="Further keys to vary.")] = None,
    step: Annotated[
        int | None,
        typer.Option(metavar="N", help="As max_n varies, keep the first look, and put looks this far apart."),
    ] = None,
    method: options.Method = "auto",
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="With partial follow-up, the number of trials to simulate for each row.",
            show_default="10,000",
        ),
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
    """Show how the results depend on a design's settings.

    Keys: max_n, looks, k1, k0, success, futility, scale, location, weight, effect, a predictive threshold such as
    predictive.futility, and the endpoint's own, such as control_rate. The first key runs along the plot's axis.
    """
    from bfseq.cli.grids import read_grid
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
    options.write_csv(out / "sweep.csv", result.rows)
    options.write_plot(out / "sweep.png", Plot("", lambda figure: draw_sweep_grid(figure, result), 6.5))
    options.finish(result, as_json, summary)
