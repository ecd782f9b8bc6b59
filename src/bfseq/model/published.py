"""Results that others have given for a design."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Literal

from bfseq.model import fields, limits
from bfseq.model.declaration import Declaration
from bfseq.model.design import Design, has_boundaries
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.keys import Key
from bfseq.model.named_numbers import named_numbers
from bfseq.model.rules import RULES

# "refined" is an approximation that is closer than the paper's asymptotic one.
Route = Literal["exact", "refined", "asymptotic"]
PUBLISHED_FIGURES = ("h1", "h0", "expected_n", "sd_n")
_OTHER_VALUES = ("expected_n_total", "h1_bounds", "h0_bounds", "bf10", "posterior", "predictive")


_FIGURE = r"([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})([eE][-+]?[0-9]{1,2})? ?%?"


@fields.accepts({"type": ["string", "number"], "pattern": f"^{_FIGURE}$", "minimum": 0})
def _written_figure(value: object) -> str:
    written = str(value).strip()
    if not re.fullmatch(_FIGURE, written):
        raise InputError("", "must be a number as it was printed", value, 'Write it like "0.84" or "84.0%".')
    return written


def value_and_rounding(written: str) -> tuple[float, float]:
    """Return a printed number, and half a unit of its last digit."""
    figure = Decimal(written.rstrip("% ")).scaleb(-2 if written.endswith("%") else 0)
    return float(figure), 0.5 * 10.0 ** int(figure.as_tuple().exponent)


@fields.accepts({"type": ["string", "number"], "pattern": f"^([-\u2212]?{_FIGURE})?$"})
def _bound(value: object) -> str:
    written = str(value).strip().replace("\u2212", "-")
    sign = "-" if written.startswith("-") else ""
    return written and sign + _written_figure(written.removeprefix(sign))


_bounds = fields.optional(fields.list_by_look(_bound))
_figure = fields.optional(_written_figure)


class Published(Declaration):
    """Someone else's results for a scenario, which `validate` compares with its own.

    Write each number as it was printed, like "0.840". Its digits show how it was rounded.

    Examples
    --------
    >>> import bfseq
    >>> theirs = bfseq.Published(source="The protocol", h1="80.1%", expected_n="47.9", trials=10_000)
    >>> scenario = bfseq.Scenario(name="effect", odds_ratio=3, published=[theirs])
    """

    source: Annotated[str, Key("Who gave the results.", fields.text)]
    method: Annotated[
        Route | None,
        Key(
            "The method of calculation to compare the results with. The default is the best that the design has.",
            fields.optional(fields.choice("exact", "asymptotic")),
        ),
    ] = None
    h1: Annotated[str | None, Key("The probability of a stop for H1.", _figure)] = None
    h0: Annotated[str | None, Key("The probability of a stop for H0.", _figure)] = None
    expected_n: Annotated[str | None, Key("The expected sample size.", _figure)] = None
    sd_n: Annotated[str | None, Key("The standard deviation of the sample size.", _figure)] = None
    trials: Annotated[
        int | None,
        Key("The number of trials, if the results were simulated.", fields.optional(fields.whole_up_to(10**12))),
    ] = None
    required: Annotated[bool, Key("Whether a mismatch fails the validation.", fields.flag)] = False
    note: Annotated[str, Key("Text that is added to a finding about these results.", fields.text)] = ""
    expected_n_total: Annotated[
        str | None, Key("The expected sample size over both groups.", _figure), fields.ADDED
    ] = None
    h1_bounds: Annotated[
        Sequence[str] | None,
        Key(
            'The boundary for H1 at each look of a one-sided test, as an estimate or a count. "" skips a look.', _bounds
        ),
        fields.ADDED,
    ] = None
    h0_bounds: Annotated[
        Sequence[str] | None,
        Key("The boundary for H0 at each look, in the same form as `h1_bounds`.", _bounds),
        fields.ADDED,
    ] = None
    data: Annotated[
        Mapping[str, float] | None,
        Key(
            "The summary data that `bf10`, `posterior` or `predictive` is for, like { n = 23, events = 16 }.",
            fields.optional(named_numbers),
        ),
        fields.ADDED,
    ] = None
    bf10: Annotated[str | None, Key("The Bayes factor BF10 of `data`.", _figure), fields.ADDED] = None
    posterior: Annotated[
        str | None,
        Key("The posterior probability of benefit given `data`, under a posterior rule.", _figure),
        fields.ADDED,
    ] = None
    predictive: Annotated[
        str | None,
        Key("The predictive probability P(max) given `data`, in a design with predictive stops.", _figure),
        fields.ADDED,
    ] = None

    def _check(self) -> None:
        if all(getattr(self, figure) is None for figure in PUBLISHED_FIGURES + _OTHER_VALUES):
            raise InputError("h1", "or another result is required", NOT_GIVEN, "Add h1, h0, expected_n or sd_n.")
        for field in ("h1", "h0", "posterior", "predictive"):
            if (written := getattr(self, field)) is not None and value_and_rounding(written)[0] > 1:
                raise InputError(field, "must be a probability", written, 'Write "0.84", or "84%" with the sign.')
        has_value = self.bf10 or self.posterior or self.predictive
        if self.data is None and has_value:
            remedy = "Give what it was computed from, like data = { n = 23, events = 16 }."
            raise InputError("data", "is required with bf10, posterior or predictive", NOT_GIVEN, remedy)
        if self.data is not None and not has_value:
            raise InputError(
                "data", "needs bf10, posterior or predictive beside it", NOT_GIVEN, "Add one of them, or remove data."
            )


def check_against_design(published: Published, design: Design) -> None:
    """Refuse published results that the design cannot have."""
    analysis, endpoint = design.analysis, design.endpoint
    routes = {"exact": endpoint.has_exact_route and not design.follow_up, "asymptotic": has_boundaries(design)}
    if published.method and not routes[published.method]:
        raise InputError("method", "is not available for this design", published.method, "Leave it out.")
    for field, bounds in (("h1_bounds", published.h1_bounds), ("h0_bounds", published.h0_bounds)):
        if bounds and (analysis.alternative == "two-sided" or not has_boundaries(design)):
            raise InputError(field, "need a one-sided test with boundaries", bounds, "Remove them.")
        if bounds and len(bounds) != len(design.n):
            rule = f"must have one value for each of the {len(design.n)} looks"
            raise InputError(field, rule, bounds, 'Write "" for a look without one.')
    own = design.stopping_rule.evidence_key
    for key in {kind.evidence_key for kind in RULES.values()} - {own}:
        if value := getattr(published, key):
            raise InputError(key, f'is not computed where rule = "{analysis.rule}"', value, f"Give {own} instead.")
    if published.data is not None and design.follow_up:
        raise InputError("data", "cannot describe a trial with partial follow-up", dict(published.data), "Remove it.")
    if published.data is not None:
        with under("data"):
            _check_data(published.data, design)
    if published.predictive and published.data:
        if design.predictive is None:
            raise InputError("predictive", "needs a design with predictive stops", published.predictive, "Remove it.")
        last = {"n": design.n[-1], "n_control": (design.control_sizes or [0])[-1]}
        if any(published.data.get(key, 0) > size for key, size in last.items()):
            rule = "must not be larger than the last look, which the prediction is for"
            raise InputError("data", rule, dict(published.data), "Check the sizes.")


def _check_data(data: Mapping[str, float], design: Design) -> None:
    endpoint = design.endpoint
    form = max(endpoint.summary_forms, key=lambda columns: sum(column.name in data for column in columns))
    sizes = ["n", "n_control"] if endpoint.has_control_n else ["n"]
    fields.check_keys(data, keys := [*sizes, *(column.name for column in form)], required=keys)
    for key in sizes:
        fields.whole(data[key], key)
    for column, size in zip(form, sizes * 2, strict=False):
        if column.kind in ("count", "responses"):
            highest = int(data[size]) if column.kind == "responses" else limits.MAX_N
            fields.whole(data[column.name], column.name, lowest=0, highest=highest)
    if "se" in data:
        fields.positive(data["se"], "se")
