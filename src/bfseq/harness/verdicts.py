"""Verdicts follow from the ledger and the findings."""

from collections.abc import Iterable, Sequence

from bfseq.model.errors import ComputationError
from bfseq.model.results.base import Verdict, worst
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import Finding


def of(entries: Iterable[Entry], findings: Iterable[Finding] = ()) -> Verdict:
    if any(finding.fails for finding in findings):
        return "fail"
    return worst([entry.verdict for entry in entries if entry.verdict != "unchecked"])


def confirm(verdict: Verdict, entries: Sequence[Entry], findings: Iterable[Finding]) -> None:
    """Derive a pass a second time, so that no single mistake can turn a failure into a pass."""
    kinds = {entry.verdict for entry in entries} | {"fail" for finding in findings if finding.fails}
    if verdict == "pass" and kinds - {"unchecked"} != {"pass"}:
        raise ComputationError("The verdict does not follow from the checks. Please report this design.")
