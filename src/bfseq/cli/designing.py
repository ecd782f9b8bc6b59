"""The commands that show one design: example, schema, design and simulate."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import CsvFile, File, Jobs, Json, Method, PlotFile, Scheduler, Seed, Summary
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.version import RESULT_FORMAT

if TYPE_CHECKING:
    from bfseq.model.results.characteristics import Boundaries
    from bfseq.model.results.design import StudyEvaluation, StudySimulation

_TRIALS_IN_PLACE_OF_A_CALCULATION = 10_000


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the example to this new file.")] = None,
    as_json: Json = False,
) -> None:
    """List the examples, or get one to start from.

    To start a design of your own: bfseq example paired --out mine.toml
    """
    if out is not None:
        _write_example(name, out)
    if as_json:
        from bfseq.files import stored

        listing = {"examples": [{"name": key, "title": title} for key, title in bfseq.example().items()]}
        print(
            stored.as_json(
                {"format": RESULT_FORMAT} | (listing if name is None else {"name": name, "text": bfseq.example(name)})
            )
        )
    elif name is None:
        print("\n".join(f"{key:<19} {title}" for key, title in bfseq.example().items()))
    elif out is None:
        print(bfseq.example(name), end="")


def _write_example(name: str | None, out: Path) -> None:
    if name is None:
        raise InputError("NAME", "is required with --out", NOT_GIVEN, "`bfseq example` lists the names.")
    content = bfseq.example(name).encode()
    # The user goes on to edit this file, so running the command again must not undo that work.
    if out.is_file() and (out.stat().st_size != len(content) or out.read_bytes() != content):
        raise InputError("out", "must not replace a file that exists", str(out), "Delete it, or give another name.")
    options.write(out, content)


def schema() -> None:
    """Print the JSON Schema of a design file."""
    print(json.dumps(bfseq.schema(), indent=2, allow_nan=False))


def design(
    file: File,
    method: Method = "auto",
    plot: PlotFile = None,
    csv: CsvFile = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Calculate a design's power, sample size and boundaries."""
    options.check_plot_path(plot)
    options.check_output("csv", csv, file)
    study = bfseq.load(file)
    if study.design.follow_up and method == "auto":  # Only a simulation can give the results of such a design.
        trials = _TRIALS_IN_PLACE_OF_A_CALCULATION
        return simulate(file, trials=trials, plot=plot, csv=csv, summary=summary, as_json=as_json)
    result = bfseq.evaluate(study, method=method)
    _write_results(result, csv, plot, result.scenarios[0].boundaries)
    return options.finish(result, as_json, summary)


def simulate(
    file: File,
    trials: Annotated[
        int, typer.Option(metavar="N", help="The number of trials to simulate in each scenario.")
    ] = 100_000,
    seed: Seed = 1,
    jobs: Jobs = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Integrate every Bayes factor. This is slower, and gives the same result.")
    ] = False,
    scheduler: Scheduler = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep finished trials in this folder, so that an interrupted run can continue."
        ),
    ] = None,
    plot: PlotFile = None,
    csv: CsvFile = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Simulate the raw data of many trials, and see how they end."""
    options.check_plot_path(plot)
    options.check_output("csv", csv, file)
    result = bfseq.simulate(
        bfseq.load(file),
        trials=trials,
        seed=seed,
        jobs=jobs,
        direct=direct,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=True,
    )
    _write_results(result, csv, plot, None)
    options.finish(result, as_json, summary)


def _write_results(
    result: "StudyEvaluation | StudySimulation", csv: Path | None, plot: Path | None, boundaries: "Boundaries | None"
) -> None:
    if csv:
        from bfseq import views

        options.write_csv(csv, views.rows(result))
    if plot:
        from bfseq.report.plots.captioned import overview

        options.write_plot(plot, overview(result.design, result.scenarios, boundaries))
