"""The sentences and tables on observed data that the terminal and a committee's report share."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from bfseq.model import terms
from bfseq.model.analysis import named_criteria, side_of
from bfseq.model.design import Design, nuisance_grid, null_effects
from bfseq.model.null_set import place_of
from bfseq.model.numbers import bayes_factor, counted, error_rate, percent
from bfseq.model.priors import Point, parts_of
from bfseq.model.results.monitoring import Adjusted, ErrorAtLooks, GroupPath, Monitoring, ObservedLook
from bfseq.model.spending import read_spending
from bfseq.report.document.blocks import Table
from bfseq.report.views import tables, wording

_MOST_ROWS = 12
_MOST_COLUMNS = 20
_METHODS = {"exact": "exact", "refined": "refined approximation", "asymptotic": "normal approximation"}


def title(result: Monitoring, path: GroupPath) -> str:
    if result.control:
        return f"{path.group} against {result.control}"
    return "All data" if path.group == "all" else path.group


def unplanned_name(next_look: int) -> str:
    """Return the name of an analysis of data that end before this look is full."""
    if next_look == 1:
        return "the unplanned first analysis"
    return f"the unplanned analysis between looks {next_look - 1} and {next_look}"


def warnings_of(path: GroupPath) -> list[str]:
    """Return the notes that must stand beside the decision."""
    return [note for note in path.notes if note.startswith("Warning")]


def criteria(design: Design) -> dict[str, str]:
    """Return a label for each criterion of a posterior rule, such as "Pr(hazard ratio < 0.8)", by its field."""
    scale, labels = terms.scale_of(design), {}
    for field, criterion in named_criteria(design.analysis).items():
        sign = ">" if (side_of(design.analysis) > 0) == field.startswith("success") else "<"
        name, value = scale.label, scale.text(criterion.effect)
        labels[field] = f"Pr({name} {sign} {value})"
    return labels


def probability(value: float) -> str:
    """Write a probability with four decimals, or as a bound if it would round to 0 or 1."""
    return "<0.0001" if value < 1e-4 else ">0.9999" if value > 1 - 1e-4 else f"{value:.4f}"


def bf10(log_bf01: float) -> str:
    """Write BF10 as a decimal, so that it is not confused with the fraction for BF01 beside it."""
    return bayes_factor(-log_bf01) if log_bf01 <= 0 or log_bf01 > 100 else f"{math.exp(-log_bf01):.4g}"


def evidence(design: Design, look: ObservedLook) -> str:
    if look.probabilities:
        stated = [f"{name} = {probability(look.probabilities[field])}" for field, name in criteria(design).items()]
        return f", with {terms.listed(stated)}".replace("= <", "< ").replace("= >", "> ")
    if look.log_bf01 is None:
        return ""
    return f", with BF01 = {bayes_factor(look.log_bf01)} (BF10 = {bf10(look.log_bf01)})"


def action(design: Design, look: ObservedLook) -> str:
    if look.final_test and look.decision != "none":
        return "inconclusive" if look.decision == "continue" else terms.outcome_name(design, look.decision)
    return "stop enrolment" if look.decision == "stop_enrolment" else terms.ending_name(design, look.decision)


def adjusted_sentence(design: Design, adjusted: Adjusted) -> str:
    scale = terms.scale_of(design)

    def text(effect: float | None, sign: int) -> str:
        if effect is not None:
            return scale.text(effect)
        return "infinity" if sign > 0 else "0" if scale.of(-math.inf) == 0 else "minus infinity"

    estimate = "has no finite value" if adjusted.estimate is None else f"is {scale.text(adjusted.estimate)}"
    p = "< 1e-7" if adjusted.p_value < 1e-7 else f"= {adjusted.p_value:.3g}"
    nulls = null_effects(design)
    may_double = not terms.tested_side(design) and len(nulls) == 1 and adjusted.p_value <= 0.5
    doubled = "; double it for a two-sided p-value" if may_double else ""
    bound = f"at most {scale.text(max(nulls))}" if adjusted.side == "greater" else f"at least {scale.text(min(nulls))}"
    tested = f"The one-sided p-value tests the null hypothesis that the {scale.label} is {bound}."
    if len(nulls) > 1:
        tested += " That is one end of the null interval, so this is not a test of equivalence."
    method = _METHODS[adjusted.method]
    if adjusted.method == "exact" and (nuisance := nuisance_grid(design)):
        method += f" at the estimated {terms.spoken(nuisance.key)}"
    stops = f"{_binding(design, binding=True)})."
    if not adjusted.binding and any(terms.may_stop(design, "h0")[:-1]):
        stops = (
            f"). This adjustment does not count the stops for {terms.outcome_name(design, 'h0')}, because they are "
            "non-binding. They are counted if the design was planned with binding = true."
        )
    return (
        f"Adjusted for the stopping rule, the median-unbiased {scale.label} {estimate}, with 95% interval "
        f"{text(adjusted.lower, -1)} to {text(adjusted.upper, 1)} and one-sided p {p}{doubled} "
        f"(stage-wise ordering, {method}{stops} {tested}"
    )


def missing_as_no_sentence(result: Monitoring) -> str:
    """Say how many missing outcomes were filled in, which the counts of missing outcomes do not show."""
    if not (count := result.rows.missing_as_no if result.rows else 0):
        return ""
    meaning = "censored" if result.design.endpoint.is_time_to_event else "no response"
    outcomes = "outcome was" if count == 1 else "outcomes were"
    return f"In the data as a whole, {count:,} missing {outcomes} counted as {meaning} (--missing-as-no)."


def posterior_sentence(design: Design, look: ObservedLook) -> str:
    if (posterior := look.posterior) is None:
        if all(isinstance(part, Point) for _, part in parts_of(design.analysis.prior)):
            return "There is no posterior mean or interval, as the prior allows only single values of the effect."
        return "There is no posterior mean or interval, as the posterior is too wide to compute."
    scale = terms.scale_of(design)
    mean = f"the posterior mean of the {design.endpoint.effect_label}"
    centre = f"the estimated {scale.label}" if scale.is_converted else mean
    text = (
        f"Under the analysis prior, {centre} is {scale.text(posterior.mean)}, with 95% credible interval "
        f"{scale.text(posterior.lower)} to {scale.text(posterior.upper)}."
    )
    if design.analysis.has_point_null:
        text += " These numbers assume that H1 is true."
    if scale.is_converted:
        text += f" The estimate is {mean}, converted to {terms.with_article(scale.label)}."
    return text


def _binding(design: Design, *, binding: bool) -> str:
    if not any(terms.may_stop(design, "h0")[:-1]):
        return ""
    return f", the {terms.ending_name(design, 'h0')} {'binding' if binding else 'not binding'}"


def error_basis(design: Design, at_looks: ErrorAtLooks) -> str:
    """Return a phrase for the method and the assumptions behind a type I error."""
    assumed = ""
    if (nuisance := nuisance_grid(design)) and not at_looks.at_observed_se:
        assumed = f" at a {terms.spoken(nuisance.key)} of {getattr(design.endpoint, nuisance.key):g}"
    return f"{_METHODS[at_looks.method]}{assumed}{_binding(design, binding=at_looks.binding)}"


def null_cases(design: Design) -> str:
    """Return a phrase for the cases over which the largest type I error is taken."""
    nuisance = nuisance_grid(design)
    return f"every {f'{terms.spoken(nuisance.key)} and ' if nuisance else ''}null scenario that alpha must cover"


def _looks_phrase(planned: Sequence[int], n: Sequence[int]) -> str:
    """Return a phrase that lists the looks. Of many looks, it names those that differ from the plan."""
    if len(n) <= _MOST_ROWS:
        return f"looks at {terms.listed(n)} (including any still to come)"
    changes = []
    for word, sizes in (("with", sorted({*n} - {*planned})), ("without", sorted({*planned} - {*n}))):
        if len(sizes) > _MOST_ROWS:
            changes.append(f"{word} {len(sizes)} looks from {sizes[0]} to {sizes[-1]}")
        elif sizes:
            changes.append(f"{word} {'looks' if sizes[1:] else 'a look'} at {terms.listed(sizes)}")
    phrase = f"the planned looks from {planned[0]} to {planned[-1]}"
    return f"{phrase}, but {' and '.join(changes)}" if changes else phrase


def error_sentence(design: Design, at_looks: ErrorAtLooks) -> str:
    nuisance, errors = nuisance_grid(design), " and the observed standard errors" if at_looks.at_observed_se else ""
    text = (
        f"With {_looks_phrase(design.n, at_looks.n)},{errors + ',' if errors else ''} the type I error is "
        f"{error_rate(at_looks.type_i_error)}; as planned it is {error_rate(at_looks.as_planned)} "
        f"({error_basis(design, at_looks)})."
    )
    if at_looks.worst is not None:
        place = place_of(nuisance.key if nuisance else None, at_looks.worst_at, at_looks.worst_scenario)
        text += f" Over {null_cases(design)}, the largest error is {error_rate(at_looks.worst)}{place}."
    if at_looks.exceeds_alpha:
        text += f" It {'exceeds' if at_looks.method == 'exact' else 'may exceed'} alpha = {design.analysis.alpha:g}."
        if at_looks.at_observed_se:
            text += " Before you act on a stop, calibrate the design again with the observed SD or standard errors."
    return text


def spending_table(design: Design, path: GroupPath) -> Table:
    held, rows = {look.look for look in path.looks}, []
    shown = [path.spending[index] for index in tables.shown_looks(len(path.spending), every=False)]
    # The column of n has only the treatment group's size, so "per group" would be wrong for unequal groups.
    is_unequal = any(look.n_control not in (None, look.n) for look in path.looks)
    renamed = {wording.n_label(design): "n (treatment group)"} if is_unequal else {}
    for look in shown:
        if_not_held = f"{look.look} (to come)" if look.look > max(held) else "not given"
        name = str(look.look) if look.look in held else if_not_held
        cells = tables.spending_cells(design, look, look.threshold)
        rows.append({"Look": name} | {renamed.get(heading, heading): cell for heading, cell in cells.items()})
    note = (
        "The information is a share of the planned maximum. Allowed and spent are the type I error up to the look. "
        f"Look {shown[-1].look} is the final analysis, and may spend all that is left. "
        f"Method: {_METHODS[shown[0].method]}."
    )
    if shown[0].method != "exact":
        note += (
            " The spent error assumes the planned standard errors, so an estimated standard error does not change a "
            "threshold."
        )
    elif grid := nuisance_grid(design):
        note += f" The spent error is the largest one, at the planned {terms.spoken(grid.key)} or in its stated range."
    if any(earlier.spent >= look.allowed * (1 - 1e-9) for earlier, look in pairwise(shown) if earlier.spent):
        note += f" If the allowed error is already spent, a look has no {terms.ending_name(design, 'h1')}."
    function = read_spending(design.analysis.spending).describe()
    return Table.of(f"The thresholds at these looks, from {function}.", rows, note=note)


def looks_that_matter(path: GroupPath) -> list[ObservedLook]:
    """Return the looks to show. Of many, these are the first, the latest, those at the stop and a few between."""
    looks = path.looks
    last = len(looks) - 1
    end = next((index for index, look in enumerate(looks) if look.look == path.stopped_at), last)
    changes = [index for index in range(1, last + 1) if looks[index].decision != looks[index - 1].decision]
    if len(looks) <= _MOST_ROWS:
        return list(looks)
    even = [round(end * share / 4) for share in (2, 1, 3)]
    return [looks[index] for index in sorted({0, *even, *changes[:3], max(end - 1, 0), end, last})]


def forecasts_table(design: Design, path: GroupPath) -> Table:
    rows = [[f.under, f.method, percent(f.h1), percent(f.h0), percent(f.inconclusive)] for f in path.forecasts]
    note = (
        "A scenario's design prior is updated by the data; a fixed effect stays as it is. "
        "The forecasts assume that the study stops whenever the rule says so."
    )
    if any("sd" in key.split("_") for key in design.endpoint.nuisance_keys):
        note += " The SD is the one that the present standard error uses, unless the scenario states its own."
    if any(forecast.method != "exact" for forecast in path.forecasts):
        note += " With few data, a forecast whose method is not exact can be wrong by many percentage points."
    caption = f"How the study will end{' if it goes on' if path.stopped_at else ''}, given the data so far."
    return Table(caption, ["Assuming", "Method", *tables.ending_header(design)], rows, 2, note)


def columns(result: Monitoring) -> list[str]:
    return [f"{use.role}: column {use.column!r}{f' ({use.coding})' if use.coding else ''}" for use in result.columns]


def account(result: Monitoring) -> Iterator[str]:
    if unused := result.unused_columns:
        more = f" and {len(unused) - _MOST_COLUMNS:,} more" if len(unused) > _MOST_COLUMNS else ""
        yield f"not used: {', '.join(map(repr, unused[:_MOST_COLUMNS]))}{more}"
    if rows := result.rows:
        reasons = [f"{count:,} {reason}" for reason, count in rows.left_out.items()]
        used = f"{rows.read - sum(rows.left_out.values()):,} used, {', '.join(reasons)}" if reasons else "all used"
        yield f"{counted(rows.read, 'row')}: {used}"
