"""Comparing someone else's figures with ours, and writing the agreement report."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bfseq.engine import evaluation
from bfseq.files import folders
from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.claims.tables import Table, read_claims
from bfseq.files.designs.json_format import study_as_json
from bfseq.files.designs.loading import Source, Sources, load_all
from bfseq.files.designs.saving import study_as_toml
from bfseq.files.stored import json_text
from bfseq.harness.agreement import Standard
from bfseq.harness.baselines import Labelled, distinct
from bfseq.harness.outside import runs
from bfseq.harness.outside.judging import FALSE_ALARM_RATE, Case, Judge, has_route, shared_level, verdict_of
from bfseq.harness.outside.kinds import Draw, coverage, read_wanted
from bfseq.model import fields
from bfseq.model.claims import Reply, read_tolerance
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.comparing import BROKEN, ComparedDesign, Difference, MinimalDesign, OutsideComparison
from bfseq.model.study import Scenario, scenarios_of
from bfseq.running.commands import Command
from bfseq.running.progress import progress_bar
from bfseq.workflows.engines import TIMEOUT, Engine
from bfseq.workflows.report_folders import PAGE, RESULTS, claimed

MAX_RANDOM_DESIGNS = 10_000
_MOST_INPUT_FILES = 100
_MINIMAL, _INPUT = "minimal-*.toml", "input-*.json"


@with_usual_floats
def compare(
    studies: Sources = (),
    *,
    figures: "Table | None" = None,
    engine: Command | None = None,
    random: int = 0,
    draw: Draw = (),
    method: evaluation.Method = "auto",
    tolerance: float = 0.0,
    seed: int = 1,
    timeout: float = TIMEOUT,
    shrink: bool = True,
    out: StrPath | None = None,
    junit: StrPath | None = None,
    progress: bool = False,
) -> OutsideComparison:
    """Compare the results of other software with those of bfseq.

    Give either a table of results as `figures`, or a program that computes them as `engine`.

    Parameters
    ----------
    studies : Study, str, path or a list of these
        A study, a design file, a folder of design files, a bundled example, or a suite such as "conformance".
    figures : str, path, DataFrame or list of dict, optional
        A table with the columns `scenario`, `figure` and `value`. A file may be CSV, xlsx or JSON.
    engine : str or list of str, optional
        A command. It is given the path of a design in JSON, and must print its results as JSON.
    random : int, default 0
        The number of random designs on which to run the engine, in addition to `studies`.
    draw : dict or list of str, optional
        The kinds of random design, such as `{"endpoint": ["t", "mean"], "looks": "1-5"}`. By default, all kinds.
    method : {"auto", "exact", "refined", "asymptotic"}, default "auto"
        The method by which bfseq calculates its own results. "auto" is the most accurate one for each design.
    tolerance : float, default 0
        The difference in a probability that is allowed in addition to rounding and Monte Carlo error.
    seed : int, default 1
        The seed of the random designs, and of any simulation.
    timeout : float, default 300
        The seconds that the engine may take for one design. It also limits the search for a minimal design.
    shrink : bool, default True
        Whether to search for a minimal design on which the engine fails.
    out : str or path, optional
        A folder for index.html, results.json, the minimal designs, and the inputs on which the engine gave an error.
    junit : str or path, optional
        A file for the verdicts as JUnit XML, which most CI services can show.
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    OutsideComparison
        Its `differences` list the values that do not agree. Each design has `diagnoses` with the likely cause.

    Raises
    ------
    InputError
        If a design or the table cannot be read. An error of the engine is part of the result, and raises nothing.

    Examples
    --------
    This power comes from the normal approximation, so it differs from the exact one.

    >>> import bfseq
    >>> rows = [{"scenario": "effect", "figure": "cum_h1", "value": "0.8267"}]
    >>> result = bfseq.compare("low-pv", figures=rows)
    >>> result.verdict, round(result.differences[0].ours, 4), result.designs[0].diagnoses[0].kind
    ('fail', 0.8404, 'asymptotic')
    >>> bfseq.compare("low-pv", figures=rows, method="asymptotic").verdict
    'pass'
    """
    if (figures is None) == (engine is None):
        remedy = "Give --figures TABLE, or --engine COMMAND."
        raise InputError("figures", "or engine is required, and only one of them", NOT_GIVEN, remedy)
    random = fields.whole(random, "random", lowest=0, highest=MAX_RANDOM_DESIGNS)
    if random and engine is None:
        raise InputError("random", "needs an engine to run on the designs", random, "Give --engine COMMAND.")
    method = fields.choice("auto", "exact", "refined", "asymptotic")(method, "method")
    tolerance, seed = read_tolerance(tolerance), fields.whole(seed, "seed", lowest=0, highest=2**63 - 1)
    drawn = runs.RandomDesigns(seed, read_wanted(draw), method)
    if drawn.wanted and not random:
        raise InputError("draw", "applies to random designs only", draw, "Give --random N as well.")
    if random:
        drawn.check()
    sources = [] if random and isinstance(studies, list | tuple) and not studies else load_all(studies)
    for source in sources:
        scenarios_of(source.study)
    folder = claimed(out, OutsideComparison, b"Agreement with")
    if junit is not None:
        check_writable(junit)

    outside = None if engine is None else Engine(engine, timeout)
    labelled = list(distinct([(source.label, source.study) for source in sources]))
    if outside:
        name, cases = outside.name, list(_asked(outside, labelled, method, progress))
        cases += _drawn(outside, drawn, random, cases, progress) if random else []
    else:
        assert figures is not None
        name = os.fspath(figures) if isinstance(figures, str | os.PathLike) else "the table"
        cases = [Case(*pair, reply) for pair, reply in zip(labelled, read_claims(figures, sources), strict=True)]

    def simulate(design: Design, effect: float | Prior | Scenario) -> Simulation:
        from bfseq.workflows import simulation

        return simulation.simulate(design, effect=effect, seed=seed, progress=progress)

    level = shared_level(claim for case in cases for claim in case.reply.claims)
    judge = Judge(method, Standard(level, tolerance), simulate, of_engine=outside is not None)
    judged = runs.judged(judge, cases)
    designs = tuple(_with_inputs(judged, outside, folder) if outside else judged)
    comparison = OutsideComparison(
        verdict=verdict_of(designs, random),
        source=name,
        method=method,
        tolerance=tolerance,
        seed=seed,
        random=random,
        draw=drawn.wanted,
        coverage=coverage(design.study for design in designs if design.origin == "random" and design.was_compared),
        false_alarm_rate=FALSE_ALARM_RATE,
        differences=tuple(
            Difference(design=design.name, label=design.label, **dict(figure))
            for design in designs
            for figure in design.disagreeing
        ),
        designs=designs,
        minimal=tuple(_minimal(outside, judge, designs, folder, progress)) if outside and shrink else (),
        notes=tuple(_shortfall(designs, random)),
    )
    _write(comparison, sources, folder, junit)
    return comparison


def _asked(engine: Engine, labelled: Labelled, method: str, progress: bool) -> Iterator[Case]:
    """Ask the engine about each design. One that lacks the chosen route is passed over, but not all may lack it."""
    usable = [has_route(study.design, method) for _, study in labelled]
    if labelled and not any(usable):
        evaluation.route_for(labelled[0][1].design, method)
    with progress_bar("Running the engine", len(labelled), shown=progress and bool(labelled)) as advance:
        for (label, study), has_it in zip(labelled, usable, strict=True):
            no_route = Reply(passed_over=(f"bfseq has no {method} method for this design.",))
            yield Case(label, study, engine.ask(study) if has_it else no_route)
            advance(1)


def _drawn(engine: Engine, drawn: runs.RandomDesigns, count: int, given: Sequence[Case], progress: bool) -> list[Case]:
    cases = []
    with progress_bar("Running the engine on random designs", count, shown=progress) as advance:
        for case in drawn.cases(count, engine.ask, given):
            cases.append(case)
            advance(drawn.counts(case))
    return cases


def _shortfall(designs: Sequence[ComparedDesign], random: int) -> Iterator[str]:
    drawn = [design for design in designs if design.origin == "random"]
    if (taken := sum(design.was_tested for design in drawn)) < random:
        yield (
            f"The engine accepted only {taken:,} of the {len(drawn):,} random designs offered. Name the kinds "
            "of design that it supports with --draw, such as --draw endpoint=t --draw prior=cauchy,t."
        )


def _with_inputs(designs: Iterable[ComparedDesign], engine: Engine, folder: Path | None) -> Iterator[ComparedDesign]:
    """Add the input to each design on which the engine broke, so that the user can run it again by hand."""
    files = 0
    for design in designs:
        kept = {}
        if design.status in BROKEN:
            kept["engine_input"] = text = study_as_json(design.study)
            if folder and (files := files + 1) <= _MOST_INPUT_FILES:
                name = _file_name(_INPUT, text.encode())
                kept |= {"input_file": name, "rerun": engine.command_on(folder / name)}
        yield design.model_copy(update=kept)


def _minimal(
    engine: Engine, judge: Judge, designs: Sequence[ComparedDesign], folder: Path | None, progress: bool
) -> Iterator[MinimalDesign]:
    found = set()
    for failure in runs.worth_shrinking(designs):
        with progress_bar("Searching for a minimal design", None, shown=progress):
            result, engine_runs, complete = runs.shrunk(failure, judge, engine.ask, engine.timeout)
        if (text := study_as_toml(result.study)) not in found:
            found.add(text)
            yield MinimalDesign(
                shrunk_from=failure.label,
                file=_file_name(_MINIMAL, text.encode()),
                text=text,
                engine_runs=engine_runs,
                complete=complete,
                result=next(_with_inputs([result], engine, folder)),
            )


def _file_name(pattern: str, content: bytes) -> str:
    """Name a file by its content, so that a file which someone has edited is never taken for ours."""
    return pattern.replace("*", hashlib.sha256(content).hexdigest()[:8])


def _write(
    comparison: OutsideComparison, sources: Sequence[Source], folder: Path | None, junit: StrPath | None
) -> None:
    if folder:
        from bfseq.report.document.html import as_page
        from bfseq.report.views.comparing_report import comparison_report

        texts = {PAGE: as_page(comparison_report(comparison)), RESULTS: json_text(comparison)}
        designs = [*comparison.designs, *(one.result for one in comparison.minimal)]
        copies = {one.file: one.text for one in comparison.minimal}
        copies |= {one.input_file: one.engine_input for one in designs if one.input_file and one.engine_input}
        texts |= {name: text for name, text in copies.items() if not (folder / name).exists()}
        # An earlier run's minimal designs and inputs go, unless this run was given them.
        obsolete = []
        for pattern in (_MINIMAL, _INPUT):
            kept = {_file_name(pattern, source.text.encode()) for source in sources} | copies.keys()
            earlier = [file for file in folder.glob(pattern) if file.is_file() and file.name not in kept]
            obsolete += [file.name for file in earlier if file.name == _file_name(pattern, file.read_bytes())]
        folders.replace_files(folder, {name: text.encode() for name, text in texts.items()}, obsolete)
    if junit is not None:
        from bfseq.report.views.comparing_views import junit_cases
        from bfseq.report.views.junit import suite_xml

        write_atomically(junit, suite_xml("bfseq compare", junit_cases(comparison)))
