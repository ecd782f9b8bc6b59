"""Reading the reported results from the ledger of checks, and saying how each was checked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bfseq.model.results.characteristics import Analytic, Figures, Simulated
from bfseq.model.results.ledger import KINDS, TYPE_ONE_KINDS, Entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.results.validation import StudyValidation
from bfseq.model.terms import capitalised, spoken
from bfseq.report.document.blocks import Table
from bfseq.report.views.protocol import in_points
from bfseq.report.views.tables import rounded_up

SEVERITY = ("pass", "unchecked", "inconclusive", "fail")
_TYPE_ONE_FIELDS = {
    "binding type I error": "binding",
    "non-binding type I error": "non_binding",
    "held type I error": "held",
    "error spent": "spent",
}


def of_design(ledger: Sequence[Entry], result: StudyValidation) -> list[Entry]:
    return [entry for entry in ledger if entry.design == result.name]


def of_record(ledger: Sequence[Entry], result: StudyValidation) -> list[Analytic | Simulated]:
    """Return each scenario's results with the values from the ledger, so that a report prints what was checked."""
    entries = [e for e in of_design(ledger, result) if not e.variant and e.figure in Figures.model_fields]
    return [
        scenario.of_record.model_copy(
            update={
                e.figure: _like(getattr(scenario.of_record, e.figure), e)
                for e in entries
                if e.scenario == scenario.name
            }
        )
        for scenario in result.scenarios
    ]


def type_one_entries(ledger: Sequence[Entry], result: StudyValidation) -> dict[str, Entry]:
    """Return the checks of the type I error, by the field of `TypeOneError` that each concerns."""
    own = (entry for entry in of_design(ledger, result) if not entry.variant)
    return {_TYPE_ONE_FIELDS[entry.figure]: entry for entry in own if entry.figure in _TYPE_ONE_FIELDS}


def type_one_of_record(ledger: Sequence[Entry], result: StudyValidation, error: TypeOneError) -> TypeOneError:
    entries = type_one_entries(ledger, result)
    return error.model_copy(update={field: _like(getattr(error, field), entry) for field, entry in entries.items()})


def _like(field: Any, entry: Entry) -> Any:
    """Return the entry's values in the form that the field has: a mapping, an array or one number."""
    if isinstance(field, dict):
        return dict(zip(field, map(int, entry.values), strict=False))
    return np.array(entry.values) if isinstance(field, np.ndarray) else entry.values[0]


def type_one_verdict(ledger: Sequence[Entry], result: StudyValidation) -> str:
    entries = of_design(ledger, result)
    return _worst(e for e in entries if e.checked_by and (e.kind in TYPE_ONE_KINDS or e.figure in _TYPE_ONE_FIELDS))


def _worst(entries: Iterable[Entry]) -> str:
    return max((entry.verdict for entry in entries), key=SEVERITY.index, default="unchecked")


def kind_of(entry: Entry) -> str:
    """Return the label of an entry's kind. An entry from an earlier release has no kind, so its own name serves."""
    if entry.kind in KINDS:
        return KINDS[entry.kind].named(checked=entry.checked_by is not None)
    return ": ".join(filter(None, (entry.variant, spoken(entry.figure))))


def unchecked_kinds(ledger: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(kind_of(entry) for entry in ledger if entry.checked_by is None))


def brief_table(ledger: Sequence[Entry], names: Mapping[str, str]) -> Table:
    """Return a row for each of these kinds that was checked, under the name that is given for it."""
    groups = {
        name: [entry for entry in ledger if entry.kind == kind and entry.checked_by] for kind, name in names.items()
    }
    rows = [[name, resolution(entries), _worst(entries)] for name, entries in groups.items() if entries]
    note = "Some other results are confirmed less precisely. The appendix lists every check."
    return Table("The main checks.", ["Result", "Confirmed to within", "Verdict"], rows, note=note)


def checks_table(ledger: Sequence[Entry]) -> list[Table]:
    """Return the table of all checks, or no table for a result that was stored without a ledger."""
    groups: dict[tuple[str, bool], list[Entry]] = {}
    for entry in sorted(ledger, key=lambda entry: entry.checked_by is None):
        groups.setdefault((kind_of(entry), entry.checked_by is None), []).append(entry)
    rows = [
        [
            capitalised(kind),
            "; ".join(dict.fromkeys(entry.route for entry in entries)),
            "; ".join(
                dict.fromkeys(entry.checked_by or f"nothing. {entries[0].note}".strip(". ") for entry in entries)
            ),
            resolution(entries),
            _worst(entries),
        ]
        for (kind, _), entries in groups.items()
    ]
    note = (
        "A pass confirms the main results of each kind to within the amount shown. An amount without a unit is in the "
        "unit of those results. The file results.json lists every single check, with its unit."
    )
    header = ["Results", "Source", "Checked by", "To within", "Verdict"]
    return [Table("How each kind of result was checked.", header, rows, labels=3, note=note)] if rows else []


def resolution(entries: Sequence[Entry]) -> str:
    """Return the worst precision among the checks whose results are in the main unit of their kind."""
    unit = KINDS[kind].unit if entries and (kind := entries[0].kind) in KINDS else None
    resolutions = [entry.resolution for entry in entries if entry.resolution is not None and entry.unit == unit]
    if not resolutions:
        return ""
    if not (widest := max(resolutions)):
        return "exactly"
    if unit == "data":  # Each summary of raw data has a scale of its own.
        return "varies"
    return in_points(rounded_up(widest, 2)) if unit == "probability" else f"{rounded_up(widest, 2):.6g}"
