"""Comparing someone else's figures with ours, and writing the agreement report."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from bfseq.engine import evaluation
from bfseq.files import folders
from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.claims.tables import Table, read_claims
from bfseq.files.designs.examples import SUITES, example
from bfseq.files.designs.loading import Source, Sources, load_all
from bfseq.files.designs.saving import study_as_toml
from bfseq.files.designs.toml_format import parse_study
from bfseq.files.stored import json_text, read_record
from bfseq.harness.baselines import distinct
from bfseq.harness.outside import runs
from bfseq.harness.outside.judging import FALSE_ALARM_RATE, Case, Judge, has_route, shared_level, verdict_of
from bfseq.harness.outside.references import Standard
from bfseq.model import fields
from bfseq.model.claims import Reply, read_tolerance
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.comparing import ComparedDesign, Difference, MinimalDesign, OutsideComparison
from bfseq.model.study import Scenario, scenarios_of
from bfseq.running.commands import Command
from bfseq.running.progress import progress_bar
from bfseq.workflows.engines import TIMEOUT, Engine

MAX_RANDOM_DESIGNS = 10_000
_FILES = ("index.html", "results.json")


@with_usual_floats
def compare(
    studies: Sources = (),
    *,
    figures: "Table | None" = None,
    engine: Command | None = None,
    random: int = 0,
    method: evaluation.Method = "auto",
    tolerance: float = 0.0,
    seed: int = 1,
    timeout: float = TIMEOUT,
    shrink: bool = True,
    out: StrPath | None = None,
    junit: StrPath | None = None,
    progress: bool = False,
) -> OutsideComparison:
    """Hold someone else's figures against ours, from a table or from their engine.

    Parameters
    ----------
    studies
        A study, a design file, a folder of them, an example or a suite such as "conformance"; or a list of these.
    figures
        A CSV, xlsx or JSON file, a DataFrame or a list of rows, with `scenario`, `figure` and `value`.
    engine
        A command, or the list of its words. It is given the path of a JSON design, and prints its figures as JSON.
    random
        How many designs to draw for the engine, beside those given.
    tolerance
        An absolute allowance on probabilities, beside rounding and Monte Carlo error.
    timeout
        Seconds for the engine on one design, and for shrinking one failure.
    shrink
        Whether to look for a minimal design on which the engine fails.
    out
        A folder for index.html, results.json and the minimal designs.
    junit
        A file for the verdicts as JUnit XML.

    Examples
    --------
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
    sources = [] if random and isinstance(studies, list | tuple) and not studies else load_all(studies)
    for source in sources:
        scenarios_of(source.study)
    folder = None if out is None else Path(out)
    if folder:
        folders.recover(folder)
        folders.claim(folder, _FILES, ours=_earlier_report(folder))
    if junit is not None:
        check_writable(junit)

    outside = None if engine is None else Engine(engine, timeout)
    if outside:
        name, cases = outside.name, list(_asked(outside, sources, method, progress))
        cases += _drawn(outside, random, cases, method, seed, progress) if random else []
    else:
        assert figures is not None
        name = os.fspath(figures) if isinstance(figures, str | os.PathLike) else "the table"
        labelled = distinct([(source.label, source.study) for source in sources])
        cases = [Case(*pair, reply) for pair, reply in zip(labelled, read_claims(figures, sources), strict=True)]

    def simulate(design: Design, effect: float | Prior | Scenario) -> Simulation:
        from bfseq.workflows import simulation

        return simulation.simulate(design, effect=effect, seed=seed, progress=progress)

    level = shared_level(claim for case in cases for claim in case.reply.claims)
    judge = Judge(method, Standard(level, tolerance), simulate)
    designs = tuple(runs.judged(judge, cases))
    comparison = OutsideComparison(
        verdict=verdict_of(designs, random),
        source=name,
        method=method,
        tolerance=tolerance,
        seed=seed,
        false_alarm_rate=FALSE_ALARM_RATE,
        differences=tuple(
            Difference(design=design.name, label=design.label, **dict(figure))
            for design in designs
            for figure in design.disagreeing
        ),
        designs=designs,
        minimal=tuple(_minimal(outside, judge, designs, progress)) if outside and shrink else (),
        notes=tuple(_shortfall(designs, random)),
    )
    _write(comparison, sources, folder, junit)
    return comparison


def _asked(engine: Engine, sources: Sequence[Source], method: str, progress: bool) -> Iterator[Case]:
    """In a suite, a design that lacks the chosen route is passed over. If all lack it, that is an error."""
    usable = [has_route(source.study.design, method) for source in sources]
    if sources and not any(usable):
        evaluation.route_for(sources[0].study.design, method)
    labelled = distinct([(source.label, source.study) for source in sources])
    with progress_bar("Running the engine", len(sources), shown=progress and bool(sources)) as advance:
        for (label, study), has_it in zip(labelled, usable, strict=True):
            no_route = Reply(passed_over=(f"bfseq has no {method} route for it.",))
            yield Case(label, study, engine.ask(study) if has_it else no_route)
            advance(1)


def _drawn(engine: Engine, count: int, given: Sequence[Case], method: str, seed: int, progress: bool) -> list[Case]:
    suite = [parse_study(example(name), name) for name in SUITES["conformance"]]
    cases = []
    with progress_bar("Running the engine on random designs", count, shown=progress) as advance:
        for case in runs.random_cases(count, engine.ask, given, suite, method, seed):
            cases.append(case)
            advance(case.reply.status != "declined")
    return cases


def _shortfall(designs: Sequence[ComparedDesign], random: int) -> Iterator[str]:
    drawn = [design for design in designs if design.origin == "random"]
    if (taken := sum(design.status != "declined" for design in drawn)) < random:
        yield (
            f"The engine took only {taken} of {len(drawn)} random designs, where {random} were asked for. Give it "
            "some designs that it supports, as the draws start from those."
        )


def _minimal(
    engine: Engine, judge: Judge, designs: Sequence[ComparedDesign], progress: bool
) -> Iterator[MinimalDesign]:
    found = set()
    for failure in runs.worth_shrinking(designs):
        with progress_bar("Shrinking a failure", None, shown=progress):
            result, engine_runs, complete = runs.shrunk(failure, judge, engine.ask, engine.timeout)
        if (text := study_as_toml(result.study)) not in found:
            found.add(text)
            yield MinimalDesign(
                shrunk_from=failure.label,
                file=_file_name(text.encode()),
                text=text,
                engine_runs=engine_runs,
                complete=complete,
                result=result,
            )


def _file_name(content: bytes) -> str:
    """Named by its content, so that a file which someone has edited is never taken for ours."""
    return f"minimal-{hashlib.sha256(content).hexdigest()[:8]}.toml"


def _write(
    comparison: OutsideComparison, sources: Sequence[Source], folder: Path | None, junit: StrPath | None
) -> None:
    if folder:
        from bfseq.report.document.html import as_page
        from bfseq.report.views.comparing_report import comparison_report

        texts = dict(zip(_FILES, (as_page(comparison_report(comparison)), json_text(comparison)), strict=True))
        texts |= {one.file: one.text for one in comparison.minimal if not (folder / one.file).exists()}
        # An earlier run's minimal designs go, unless this run was given them.
        kept = {_file_name(source.text.encode()) for source in sources} | {one.file for one in comparison.minimal}
        earlier = [file for file in folder.glob("minimal-*.toml") if file.is_file() and file.name not in kept]
        obsolete = [file.name for file in earlier if file.name == _file_name(file.read_bytes())]
        folders.replace_files(folder, {name: text.encode() for name, text in texts.items()}, obsolete)
    if junit is not None:
        from bfseq.report.views.comparing_views import junit_cases
        from bfseq.report.views.junit import suite_xml

        write_atomically(junit, suite_xml("bfseq compare", junit_cases(comparison)))


def _earlier_report(folder: Path) -> list[str]:
    """The files of an earlier comparison, which may be replaced."""
    page = folder / "index.html"
    head = page.read_bytes()[:1000] if page.is_file() else b""
    ours = ["index.html"] * (b'content="bfseq"' in head and b"<title>Agreement with" in head)
    try:
        read_record(folder / "results.json", OutsideComparison)
    except InputError:
        return ours
    return [*ours, "results.json"]
