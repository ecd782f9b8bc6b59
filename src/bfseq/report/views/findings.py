"""Findings in the order of their weight, so that a gap in the fifth digit never stands level with a failure."""

from collections.abc import Sequence

from bfseq.model.numbers import counted
from bfseq.model.results.validation import Finding
from bfseq.model.terms import capitalised
from bfseq.report.document.blocks import Block, Bullets, Paragraph

NOTABLE_GAP = 0.005  # in a probability: half a point
# These matter whatever their size, and in this order.
_WEIGHTY = ("self-test", "disagreement", "type I error", "resolution", "warning")


def matters(finding: Finding) -> bool:
    if finding.fails or finding.kind in _WEIGHTY:
        return True
    return finding.kind != "weaker check" if finding.size is None else finding.size >= NOTABLE_GAP


def ranked(findings: Sequence[Finding]) -> list[Finding]:
    def weight(finding: Finding) -> tuple[bool, bool, int, float]:
        kind = _WEIGHTY.index(finding.kind) if finding.kind in _WEIGHTY else len(_WEIGHTY)
        return not finding.fails, not matters(finding), kind, -(finding.size or 0)

    return sorted(findings, key=weight)


def split(findings: Sequence[Finding]) -> tuple[list[Finding], list[Finding]]:
    """Those that matter, and the lesser ones, each ranked."""
    in_order = ranked(findings)
    return [f for f in in_order if matters(f)], [f for f in in_order if not matters(f)]


def item(finding: Finding, *, name_design: bool) -> tuple[str, str]:
    place = ", ".join([finding.design] * name_design + [finding.scenario or ""] * bool(finding.scenario))
    return "Failed. " * finding.fails + capitalised(finding.kind) + f" ({place})" * bool(place) + ".", finding.text


def bullets(findings: Sequence[Finding], *, name_design: bool) -> Bullets:
    return Bullets([item(finding, name_design=name_design) for finding in findings])


def those_that_matter(findings: Sequence[Finding], where: str, *, name_design: bool) -> list[Block]:
    """`where` has the lesser ones."""
    weighty, lesser = split(findings)
    if not findings:
        return [Paragraph("No findings.")]
    rest = f"{counted(len(lesser), 'lesser finding')} {'is' if len(lesser) == 1 else 'are'} in {where}."
    if not weighty:
        return [Paragraph(f"None of weight. {rest}")]
    return [bullets(weighty, name_design=name_design), *[Paragraph(rest)] * bool(lesser)]
