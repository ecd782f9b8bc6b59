"""Ranking findings by importance, so that a difference in the fifth digit never stands beside a failure."""

from collections.abc import Collection, Sequence

from bfseq.model.numbers import counted
from bfseq.model.results.validation import Finding
from bfseq.model.terms import capitalised
from bfseq.report.document.blocks import Block, Bullets, Paragraph

NOTABLE_GAP = 0.005  # This is a difference of probabilities: half a percentage point.
# Findings of these kinds are major whatever their size, and are listed in this order.
_WEIGHTY = ("self-test", "disagreement", "type I error", "resolution", "warning")
_NAMES = {"published": "Published result", "resolution": "Precision"}


def matters(finding: Finding) -> bool:
    if finding.fails or finding.kind in _WEIGHTY:
        return True
    return finding.kind != "weaker check" if finding.size is None else finding.size >= NOTABLE_GAP


def ranked(findings: Sequence[Finding]) -> list[Finding]:
    def weight(finding: Finding) -> tuple[bool, bool, int, float]:
        kind = _WEIGHTY.index(finding.kind) if finding.kind in _WEIGHTY else len(_WEIGHTY)
        return not finding.fails, not matters(finding), kind, -(finding.size or 0)

    return sorted(findings, key=weight)


def split(findings: Sequence[Finding], minor: Collection[str] = ()) -> tuple[list[Finding], list[Finding]]:
    """Return the major findings and the minor ones, each ranked. A kind in `minor` is major only if it fails."""
    first: list[Finding] = []
    lesser: list[Finding] = []
    for finding in ranked(findings):
        (first if finding.fails or (matters(finding) and finding.kind not in minor) else lesser).append(finding)
    return first, lesser


def item(finding: Finding, *, name_design: bool) -> tuple[str, str]:
    place = ", ".join(filter(None, (finding.design if name_design else "", finding.scenario)))
    name = _NAMES.get(finding.kind, capitalised(finding.kind))
    lead = f"{name} ({place})." if place else f"{name}."
    return f"Failed. {lead}" if finding.fails else lead, finding.text


def bullets(findings: Sequence[Finding], *, name_design: bool) -> Bullets:
    return Bullets([item(finding, name_design=name_design) for finding in findings])


def those_that_matter(
    findings: Sequence[Finding], where: str, *, name_design: bool, minor: Collection[str] = ()
) -> list[Block]:
    """Return the major findings, and a sentence which says that the minor ones are in `where`."""
    weighty, lesser = split(findings, minor)
    if not findings:
        return [Paragraph("No findings.")]
    rest = f"{counted(len(lesser), 'minor finding')} {'is' if len(lesser) == 1 else 'are'} in {where}."
    if not weighty:
        return [Paragraph(f"There is no major finding. {rest}")]
    return [bullets(weighty, name_design=name_design), *([Paragraph(rest)] if lesser else [])]
