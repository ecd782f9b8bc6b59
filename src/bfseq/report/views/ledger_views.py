"""Reading figures from the ledger, and saying what checked each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import StudyValidation
from bfseq.model.terms import capitalised, spoken
from bfseq.report.document.blocks import Table

_SEVERITY = ("pass", "unchecked", "inconclusive", "fail")


def of_design(ledger: Sequence[Entry], result: StudyValidation) -> list[Entry]:
    return [entry for entry in ledger if entry.design == result.name]


def of_record(ledger: Sequence[Entry], result: StudyValidation) -> list[Analytic | Simulated]:
    """Each scenario's figures, with the very values that the ledger holds and that were checked."""
    return [scenario.of_record for scenario in result.scenarios]


def kind_of(entry: Entry) -> str:
    return spoken(entry.figure)


def unchecked_kinds(ledger: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(kind_of(entry) for entry in ledger if entry.checked_by is None))


def checks_table(ledger: Sequence[Entry]) -> list[Table]:
    """None for a result that was stored without a ledger."""
    groups: dict[tuple[str, str | None], list[Entry]] = {}
    for entry in sorted(ledger, key=lambda entry: entry.checked_by is None):
        groups.setdefault((kind_of(entry), entry.checked_by), []).append(entry)
    rows = [
        [
            capitalised(kind),
            ", ".join(dict.fromkeys(entry.route for entry in entries)),
            checked_by or "nothing",
            "",
            max((entry.verdict for entry in entries), key=_SEVERITY.index),
        ]
        for (kind, checked_by), entries in groups.items()
    ]
    header = ["Figures", "Given by", "Checked by", "To within", "Verdict"]
    return [Table("What checked each kind of figure.", header, rows, labels=3)] * bool(rows)
