"""What a design with partial follow-up must have, and what it cannot have."""

from collections.abc import Sequence
from typing import ClassVar

from bfseq.model import limits
from bfseq.model.endpoints import Endpoint, Survival
from bfseq.model.enrolment import Recruitment
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.follow_up import FollowUp, Gamma
from bfseq.model.predictive import Predictive
from bfseq.model.rules.base import OnceOrByLook, StoppingRule

_ADD_FOLLOW_UP = "Add a [follow_up] section, or remove it."


class _TimesInOneArm(Survival):
    arms: ClassVar = 1


def as_times(endpoint: Endpoint) -> Endpoint:
    """Return an endpoint with the same arms, whose rows of data are entry, time and event."""
    return (Survival if endpoint.arms == 2 else _TimesInOneArm).model_construct()


def refuse_keys_of_follow_up(recruitment: Recruitment | None, predictive: Predictive | None) -> None:
    """Refuse, in a design without partial follow-up, the keys that need it."""
    rule = "applies only to a design with partial follow-up"
    if recruitment and recruitment.until:
        raise InputError("recruitment.until", rule, recruitment.until, _ADD_FOLLOW_UP)
    if recruitment and recruitment.arrivals != "steady":
        raise InputError("recruitment.arrivals", rule, recruitment.arrivals, _ADD_FOLLOW_UP)
    if predictive and predictive.imputations:
        raise InputError("predictive.imputations", rule, predictive.imputations, _ADD_FOLLOW_UP)
    if predictive and isinstance(predictive.prior, Gamma):
        raise InputError("predictive.prior.family", rule, "gamma", "Add a [follow_up] section, or use another prior.")


def check_data(follow_up: FollowUp, endpoint: Endpoint, recruitment: Recruitment | None, sizes: Sequence[int]) -> None:
    """Refuse data that cannot be followed up. `sizes` are the numbers enrolled at each look, over both groups."""
    if not endpoint.may_be_followed:
        rule = "needs an outcome that is an event"
        raise InputError("follow_up", rule, endpoint.type, 'Use the endpoint "binary", "proportion" or "survival".')
    if recruitment is None:
        remedy = "Add a [recruitment] section with the rate at which participants enter."
        raise InputError("recruitment", "is required with [follow_up]", NOT_GIVEN, remedy)
    if recruitment.delay:
        remedy = "Remove it. The horizon gives the time from entry to the outcome."
        raise InputError("recruitment.delay", "does not apply with [follow_up]", recruitment.delay, remedy)
    if recruitment.dropout:
        remedy = "Remove it. For a survival endpoint, give endpoint.dropout_hazard."
        raise InputError("recruitment.dropout", "does not apply with [follow_up]", recruitment.dropout, remedy)
    if sizes[-1] > limits.MAX_FOLLOWED:
        rule = f"must be at most {limits.MAX_FOLLOWED:,} over both groups, where each participant is imputed"
        raise InputError("enrolled", rule, sizes[-1], "Use a smaller study, or a design without [follow_up].")
    if isinstance(endpoint, Survival):
        with under("endpoint"):
            _check_survival(follow_up, endpoint)
        if sizes[0] < 2:
            raise InputError("enrolled", "must start at 2 or more", sizes, "Make the first look later.")


def _check_survival(follow_up: FollowUp, endpoint: Survival) -> None:
    for key in ("participants", "accrual_time"):
        if (value := getattr(endpoint, key)) != Survival.model_fields[key].default:
            remedy = "Remove it. The last number enrolled and [recruitment] take its place."
            raise InputError(key, "does not apply with [follow_up]", value, remedy)
    if follow_up.pattern and endpoint.shape != 1:
        remedy = "Keep one of the two. Both say how the true hazard changes over time."
        raise InputError("shape", "cannot be combined with follow_up.pattern", endpoint.shape, remedy)
    if follow_up.pattern and not follow_up.pattern[-1] and endpoint.control_median > follow_up.horizon:
        remedy = "Give the last piece of follow_up.pattern a hazard above 0."
        raise InputError("control_median", "cannot be reached", endpoint.control_median, remedy)
    ends = (*follow_up.cuts, follow_up.horizon)
    first = next((start for start, hazard in zip((0, *ends), follow_up.pattern, strict=False) if hazard), 0)
    if endpoint.control_median <= first:
        remedy = "Give a later median, or a hazard above 0 in the first piece of follow_up.pattern."
        raise InputError("control_median", "lies before any event can occur", endpoint.control_median, remedy)


def thresholds_of_final_test(rule: StoppingRule, looks: int) -> dict[str, OnceOrByLook]:
    """Return the thresholds by look, with no stop at an interim look. A value that is listed for one is refused."""
    found: dict[str, OnceOrByLook] = {}
    for threshold in rule.thresholds():
        *interim, last = threshold.by_look(looks)
        if any(value not in (last, threshold.never) for value in interim):
            remedy = "Give one value, for the final test. Use [predictive] to stop at the interim looks."
            text = "applies only to the final test in a design with [follow_up]"
            raise InputError(f"analysis.{threshold.field}", text, threshold.value, remedy)
        found[threshold.name] = (
            [*[threshold.never] * len(interim), last] if interim and last != threshold.never else last
        )
    return found


def check_imputation(follow_up: FollowUp, predictive: Predictive) -> None:
    if not isinstance(predictive.prior, Gamma):
        remedy = 'Give a prior on the hazards, such as { family = "gamma", shape = 0.1, rate = 0.1 }.'
        stated = predictive.prior.family if predictive.prior else NOT_GIVEN
        raise InputError("prior", "must be of the gamma family with [follow_up]", stated, remedy)
    for key in ("shape", "rate"):
        follow_up.require_each_piece(f"prior.{key}", getattr(predictive.prior, key))
    if predictive.imputations is None:
        remedy = "Give their number at each look, such as 500. It is part of the stopping rule."
        raise InputError("imputations", "is required with [follow_up]", NOT_GIVEN, remedy)
