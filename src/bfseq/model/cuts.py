"""Which priors may be cut to a range of effects by `lower` and `upper`."""

from bfseq.model import fields, limits
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.priors import Arms, Mixture, Point, Prior, is_cut, kept_parts, range_of, spread_of, uncut_centre

_NARROWEST = 1e-6  # This is a share of the prior's scale. The mass of a narrower range is lost in rounding.


def refuse_cut(prior: Prior) -> None:
    """Refuse a cut in an analysis prior or a predictive prior."""
    if is_cut(prior):
        remedy = "Remove them. A Bayes factor's prior is truncated by `alternative` and `null_interval`."
        raise InputError("prior", "cannot have lower or upper, which apply only to a design prior", NOT_GIVEN, remedy)


def check_cut(prior: Prior, null_value: float) -> None:
    """Refuse a design prior whose cut leaves nothing, or next to nothing."""
    if isinstance(prior, Mixture):
        fields.each(lambda part: check_cut(part, null_value), prior.components, "components")
    ends = {key: end for key in ("lower", "upper") if (end := getattr(prior, key, None)) is not None}
    if len(ends) == 2 and ends["lower"] >= ends["upper"]:
        raise InputError("upper", f"must be above lower, which is {ends['lower']:g}", ends["upper"], "Check the two.")
    if ends and not any(_keeps_mass(part, null_value) for _, part in kept_parts(prior)):
        field, end = next(iter(ends.items()))
        rule = f"must leave a range with some width, within {limits.MAX_SCALES_TO_CUT} scales of the prior's centre"
        raise InputError(field, rule, end, "Give the ends on the effect's own scale, or move the prior.")


def _keeps_mass(part: Prior, null_value: float) -> bool:
    if isinstance(part, Point | Arms):  # The mass of two rates is known only once the engine computes it.
        return True
    (lower, upper), middle, spread = range_of(part), uncut_centre(part, null_value), spread_of(part)
    is_near = max(lower - middle, middle - upper) <= limits.MAX_SCALES_TO_CUT * spread
    return is_near and upper - lower >= _NARROWEST * spread
