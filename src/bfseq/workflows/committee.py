"""Writing the report for a data monitoring committee."""

import datetime
import hashlib
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from bfseq.files import folders
from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.designs.saving import study_as_toml
from bfseq.files.stored import NewerFormatError, json_text, read_record
from bfseq.model import fields
from bfseq.model.design import with_analysis
from bfseq.model.errors import ComputationError, InputError
from bfseq.model.layout import Layout
from bfseq.model.results.committee import ArmKey, CodedReading, CommitteeReport, Source
from bfseq.model.results.monitoring import Monitoring
from bfseq.monitoring import follow_up
from bfseq.monitoring.briefing import coding
from bfseq.monitoring.briefing.gathering import briefing, followed_briefing
from bfseq.monitoring.dated_looks import Held
from bfseq.monitoring.paths import Inputs, follow
from bfseq.monitoring.stated_looks import as_sizes

PDF, PAGE, RESULTS = FILES = ("report.pdf", "index.html", "results.json")


class Request(NamedTuple):
    """A request for a report. `earlier` is the result already in its folder, and `key` is the file of the codes."""

    folder: Path
    earlier: Monitoring | None
    replace: bool
    cut_off: str | None
    key: Path | None


def read_request(out: StrPath | None, replace: object, cut_off: object, key: StrPath | None) -> Request | None:
    """Check the options of a report, so that one that cannot be written is refused before any work is done."""
    if out is None:
        for name, value in {"replace": replace, "cut_off": cut_off, "code_arms": key}.items():
            if value:
                raise InputError(name, "applies only to a committee's report", value, "Give --out DIR as well.")
        return None
    folder, earlier = Path(out), None
    folders.recover(folder)
    try:
        earlier = read_record(folder / RESULTS, Monitoring)
    except NewerFormatError:
        raise
    except InputError:
        pass
    folders.claim(folder, FILES, ours=FILES if earlier and earlier.report else ())
    if key is not None:
        if Path(key).resolve().is_relative_to(folder.resolve()):
            raise InputError(
                "code_arms", "must lie outside the report's folder", str(key), "Put the key file in another folder."
            )
        check_writable(key)
    return Request(folder, earlier, fields.flag(replace, "replace"), _date(cut_off), None if key is None else Path(key))


def _date(value: object) -> str | None:
    if value is None:
        return None
    try:
        text = value.isoformat()[:10] if isinstance(value, datetime.date) else str(value).strip()
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise InputError("cut_off", "must be a date", value, "Write it like 2026-03-31.") from None


def _source(data: Any, inputs: Inputs, held: Held | None, cut_off: str | None) -> Source:
    name = None
    if isinstance(data, str | os.PathLike):
        with Path(data).open("rb") as file:
            digest, name = hashlib.file_digest(file, "sha256"), Path(data).name
    else:
        digest = hashlib.sha256(data.to_csv(index=False, lineterminator="\n").encode(errors="replace"))
    quoted = name if name and re.fullmatch(r"[\w.-]+", name) else f'"{name or "data.csv"}"'
    words = ["bfseq monitor design.toml", quoted, *(inputs.looks.as_flags() if inputs.looks else ())]
    words += [f'--enrolled "{as_sizes(inputs.enrolled)}"'] if inputs.enrolled else []
    words += held.as_flags() if held else [f"--cut-off {cut_off}"] if cut_off else []
    words += ["--non-binding"] if inputs.non_binding else []
    return Source(sha256=digest.hexdigest(), file=name, command=" ".join([*words, "--out again"]))


def write_report(request: Request, inputs: Inputs, data: Any, held: Held | None = None) -> None:
    """Write the report. It is computed again, from inputs without anything that the report must not show."""
    source = _source(data, inputs, held, request.cut_off)
    shown, key = coding.without_participants(_without_prose(inputs)), None
    if request.key:
        key = _key(request.key, inputs, source)
        shown, source = coding.coded(shown, key.codes), Source(sha256=source.sha256, file=None, command=None)
    if held:
        result, tested = follow_up.follow(shown, held)
        briefings = [followed_briefing(result, tested)]
    else:
        result, followed = follow(shown, for_report=True)
        briefings = [briefing(one, shown.data, coded=bool(key)) for one in followed]
    report = CommitteeReport(
        created=datetime.date.today().isoformat(),
        cut_off=request.cut_off,
        source=source,
        coded=bool(key),
        design_file=study_as_toml(shown.study.replace(data=None if result.data == Layout() else result.data)),
        scenarios=tuple(shown.study.scenarios),
        withheld=len(inputs.data.notes) - len(shown.data.notes),
        briefings=tuple(briefings),
    )
    result = result.model_copy(update={"report": report})
    result = _without_roles(result) if key else result
    _refuse_to_replace(request, result)
    files = _published(result)
    if request.key and key:  # The key is written first, as a report without it could never be decoded.
        write_atomically(request.key, json_text(key))
    folders.replace_files(request.folder, files)


def _without_prose(inputs: Inputs) -> Inputs:
    """Remove the design file's free text and published results, since the report records only the design."""
    study = inputs.study
    scenarios = [scenario.replace(published=()) for scenario in study.scenarios]
    design = with_analysis(study.design, rationale="")
    return inputs._replace(study=study.replace(design=design, scenarios=scenarios, objective="", notes="", data=None))


def _without_roles(result: Monitoring) -> Monitoring:
    """Name each comparison by its two codes in alphabetical order, so that neither stands as the control."""
    paths = (
        path.model_copy(update={"group": " and ".join(sorted([path.group, result.control or ""]))})
        for path in result.comparisons
    )
    return result.model_copy(update={"comparisons": tuple(paths), "control": None, "data": None})


def _key(file: Path, inputs: Inputs, source: Source) -> ArmKey:
    """Return the key to the arms. An existing key is kept, so that each arm has the same code at every look."""
    labels, account = coding.arm_labels(inputs.study.design, inputs.data), inputs.data.account
    drawn = ArmKey(kind="key to the arms", codes=coding.drawn_codes(labels))
    key = read_record(file, ArmKey) if file.exists() else drawn
    if unknown := [label for label in labels if label not in key.codes]:
        remedy = f"It has {', '.join(key.codes)}. Spell the arms as at the earlier looks, or name a new file."
        raise InputError("code_arms", "has no code for an arm of these data", unknown[0], remedy, str(file))
    reading = CodedReading(source=source, data=account.layout, columns=account.columns, notes=tuple(inputs.data.notes))
    return key.model_copy(update={"readings": (*(one for one in key.readings if one != reading), reading)})


def _refuse_to_replace(request: Request, result: Monitoring) -> None:
    """Refuse to overwrite the report of a different analysis, unless the user asked for that."""

    def analysis(one: Monitoring) -> object:
        assert one.report
        looks = [
            [(look.n, look.n_control, look.enrolled, look.follow_up) for look in path.looks] for path in one.comparisons
        ]
        decisions = [path.decision for path in one.comparisons]
        return one.report.source.sha256, one.report.design_file, one.report.coded, looks, decisions

    earlier = request.earlier
    if earlier and earlier.report and not request.replace and analysis(earlier) != analysis(result):
        rule = f"already contains the report of another analysis, written on {earlier.report.created}"
        raise InputError("out", rule, str(request.folder), "Give each look a folder of its own, or give --replace.")


def _published(result: Monitoring) -> dict[str, bytes]:
    """Return the files, after reading the page and the PDF back to confirm that they print the right results."""
    from bfseq.harness.printed.committee.report import read_back
    from bfseq.report.committee.outline import report_document
    from bfseq.report.document.html import as_page
    from bfseq.report.document.pdf import as_pdf

    assert result.report
    document = report_document(result)
    page, pdf, stored = as_page(document), as_pdf(document), json_text(result)
    problems, unread = read_back(Monitoring.model_validate_json(stored), page, pdf)
    if problems:
        raise ComputationError(f"No report was written, as it failed its own check. {' '.join(problems[:3])}")
    if unread and not result.report.unchecked:
        return _published(result.model_copy(update={"report": result.report.model_copy(update={"unchecked": unread})}))
    return {PDF: pdf, PAGE: page.encode(), RESULTS: stored.encode()}
