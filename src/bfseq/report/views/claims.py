"""The published results that a design file quotes, where they differ from ours."""

from typing import NamedTuple

from bfseq.model.design import Design
from bfseq.model.numbers import percent
from bfseq.model.results.validation import PublishedComparison, Validation
from bfseq.model.terms import ending_name, listed
from bfseq.report.views.findings import NOTABLE_GAP

# A small probability, such as a type I error, is also notably wrong if it differs by this share of its own value.
_SHARE_OF_ITSELF = 0.1
_MOST_SOURCES = 3


class WrongClaim(NamedTuple):
    design_name: str
    design: Design
    scenario: str
    figure: PublishedComparison

    @property
    def is_notable(self) -> bool:
        far_for_its_size = self.figure.is_probability and self.figure.gap > _SHARE_OF_ITSELF * self.figure.computed
        return self.figure.required or self.figure.gap >= NOTABLE_GAP or far_for_its_size

    def __str__(self) -> str:
        figure = self.figure
        sizes = {"expected_n": "expected n", "sd_n": "the SD of n"}
        name = sizes.get(figure.figure, figure.figure)
        if figure.is_probability:
            name = f"Pr({ending_name(self.design, figure.figure)})"
        decimals = max(len(figure.written.rstrip("% ").partition(".")[2]), 2)
        in_percent = figure.written.endswith("%")
        ours = percent(figure.computed, decimals) if in_percent else f"{figure.computed:.{decimals}f}"
        return f"{name} is {figure.written} according to {figure.source}, and {ours} according to bfseq"


def wrong_claims(validation: Validation) -> list[WrongClaim]:
    """Return the published results that differ from ours, with the most serious first.

    A result that was required to match comes first. A probability comes before a sample size.
    """
    found = [
        WrongClaim(result.name, result.study.design, scenario.name, figure)
        for result in validation.designs
        for scenario in result.scenarios
        for figure in scenario.published
        if not figure.matches
    ]
    return sorted(
        found, key=lambda c: (not c.figure.required, not c.is_notable, not c.figure.is_probability, -c.figure.gap)
    )


def claims_sentence(validation: Validation) -> str:
    """Return the verdict's sentence on published results that differ, whether or not they had to match."""
    claims = wrong_claims(validation)
    if not claims:
        return ""
    several = len(validation.designs) > 1
    notable = [claim for claim in claims if claim.is_notable]
    count = len(notable or claims)
    text = (
        f"Of the published results in the design {'files' if several else 'file'}, {count:,} "
        f"{'differs' if count == 1 else 'differ'}"
    )
    if notable:
        slight = f", and {len(claims) - count} only slightly" if len(claims) > count else ""
        first = notable[0]
        design = f"{first.design_name}; " if several else ""
        text += f" clearly from ours{slight}. For example, {first} ({design}scenario \u201c{first.scenario}\u201d)."
    else:
        sources = list(dict.fromkeys(claim.figure.source for claim in claims))
        named = listed([*sources[:_MOST_SOURCES], "others"] if len(sources) > _MOST_SOURCES else sources)
        text += f" slightly from ours (from {named})."
    if any(claim.figure.required for claim in claims):
        return text
    return f"{text} The verdict does not depend on these differences."
