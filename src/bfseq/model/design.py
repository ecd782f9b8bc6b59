"""A sequential design: an endpoint, an analysis and the looks."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any

from bfseq.model import fields, follow_up_rules
from bfseq.model.analysis import Analysis, interval_ends, named_margins
from bfseq.model.cuts import refuse_cut
from bfseq.model.declaration import Declaration
from bfseq.model.endpoints import Endpoint, read_endpoint
from bfseq.model.endpoints.base import NuisanceGrid
from bfseq.model.enrolment import Recruitment, checked_enrolled
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.follow_up import FollowUp, Gamma
from bfseq.model.hypotheses import check_against_null
from bfseq.model.keys import Key
from bfseq.model.predictive import Predictive
from bfseq.model.priors import Arms, Prior, on_scale_of
from bfseq.model.rules.base import OnceOrByLook, StoppingRule
from bfseq.model.units import Units

LOOKS = ("n", "n_control", "enrolled", "enrolled_control")  # the keys of [looks] in a design file
ENROLLED_KEYS = {"n": "enrolled", "n_control": "enrolled_control"}
_SIZES, _CONTROL_SIZES = fields.optional(fields.sizes), fields.optional(fields.control_sizes)


class Design(Declaration):
    """A sequential design: what is measured, how it is tested, and at which sample sizes.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=0.707), k1=1 / 10, k0=6)
    >>> design = bfseq.Design(endpoint=bfseq.TTest(groups=2), analysis=analysis, n=range(20, 61, 20))
    >>> design.n, design.total_sizes
    ((20, 40, 60), (40, 80, 120))
    """

    endpoint: Annotated[Endpoint, Key("The kind of data that the study collects.", read_endpoint)]
    analysis: Annotated[Analysis, Key("The prior, the hypotheses and the stopping rule.")]
    n: Annotated[
        Sequence[int],
        Key(
            "The sample size per group at each look (analysis), counting all data so far. Give a list like "
            "[20, 40, 60], or a range like { from = 20, to = 100, by = 10 }. For survival it counts events in both "
            "groups, and for pairs it counts pairs.",
            fields.sizes,
            "[20, 40, 60]",
        ),
    ]
    n_control: Annotated[
        Sequence[int] | None,
        Key(
            "The size of the control group at each look, if the groups differ. `n` is then the size of the treatment "
            "group. Give 0 for a study without controls, in which the prior on the control arm replaces them.",
            _CONTROL_SIZES,
        ),
    ] = None
    recruitment: Annotated[
        Recruitment | None,
        Key("How fast participants enter. With it, the results include the expected duration and enrolment."),
        fields.ADDED,
    ] = None
    enrolled: Annotated[
        Sequence[int] | None,
        Key("The number who have entered at each look, per group, with or without an outcome.", _SIZES),
        fields.ADDED,
    ] = None
    enrolled_control: Annotated[
        Sequence[int] | None,
        Key("The number who have entered the control group at each look, if the groups differ.", _CONTROL_SIZES),
        fields.ADDED,
    ] = None
    predictive: Annotated[
        Predictive | None,
        Key("Further stops at the interim looks, by the predictive probability of final success."),
        fields.ADDED,
    ] = None
    units: Annotated[Units, Key("The words that reports use for the sample size and for time."), fields.ADDED] = (
        Units.model_construct()
    )
    follow_up: Annotated[
        FollowUp | None,
        Key("How long each participant is followed. With it, give the looks as `enrolled` in place of `n`."),
        fields.ADDED,
    ] = None

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Store the numbers enrolled as `n` and `n_control` under partial follow-up, where they are the only sizes."""
        for size, key in ENROLLED_KEYS.items():
            if values.get("follow_up") is not None and values.get(key) is not None:
                if values.get(size) is not None:
                    raise InputError(size, f"cannot be given beside {key} with [follow_up]", values[size], "Remove it.")
                with under(key):
                    values[size] = (_SIZES if size == "n" else _CONTROL_SIZES)(values.pop(key))
        return values

    def _check(self) -> None:
        with under("analysis"):
            self._settle(analysis=self.analysis.on_scale_of(self.endpoint))
        if self.recruitment and not (self.endpoint.counts_rows or self.follow_up):
            remedy = "Remove it. For a survival endpoint, endpoint.accrual_time describes the recruitment."
            raise InputError("recruitment", "needs looks that count participants", self.endpoint.unit, remedy)
        cumulative = "Give cumulative sizes in order, such as [25, 50, 75]."
        for look, (earlier, later) in enumerate(pairwise(self.n), 2):
            if later <= earlier:
                raise InputError("n", f"must increase from look to look, and look {look} does not", self.n, cumulative)
        if self.n_control is not None:
            if not self.endpoint.has_control_n:
                rule = "needs an endpoint that counts n in two groups"
                raise InputError("n_control", rule, self.n_control, "Remove it, or change the endpoint.")
            if any(later < earlier for earlier, later in pairwise(self.n_control)):
                raise InputError("n_control", "must not fall from look to look", self.n_control, cumulative)
            if 0 in self.n_control:
                self._check_historical_control(self.n_control)
        lists = {"n_control": self.n_control} | {
            f"analysis.{t.field}": t.value for t in self.stopping_rule.thresholds()
        }
        for field, values in lists.items():
            if isinstance(values, tuple) and len(values) != len(self.n):
                rule = f"must have one value for each of the {len(self.n)} looks"
                raise InputError(field, rule, values, "Give as many values as n has.")
        self.endpoint.check_prior(self.analysis.prior, "analysis.prior")
        for field, effect in named_margins(self.analysis).items():
            self.endpoint.check_named_effect(effect, f"analysis.{field}")
        self.endpoint.check_design(self.analysis, self.n, self.n_control)
        check_against_null(self.analysis, self.null_value)
        self._check_enrolled()
        if self.follow_up:
            self._check_follow_up(self.follow_up)
            return
        follow_up_rules.refuse_keys_of_follow_up(self.recruitment, self.predictive)
        if self.predictive:
            with under("predictive"):
                self._check_predictive(self.predictive)

    def _check_follow_up(self, follow_up: FollowUp) -> None:
        follow_up_rules.check_data(follow_up, self.endpoint, self.recruitment, self.total_sizes)
        final_test = follow_up_rules.thresholds_of_final_test(self.stopping_rule, len(self.n))
        self._settle(analysis=self.analysis.replace(**self.stopping_rule.with_values(final_test).as_keys()))
        if self.analysis.spending:
            rule = "does not apply with [follow_up], where the final test is made only once"
            raise InputError("analysis.spending", rule, self.analysis.spending, "Remove it.")
        if self.predictive:
            with under("predictive"):
                self.predictive.check_looks(len(self.n), knows_enrolled=True)
                follow_up_rules.check_imputation(follow_up, self.predictive)
                self.endpoint.check_predicted_sizes(self.n[-1], (self.control_sizes or [0])[-1])

    def _check_historical_control(self, n_control: Sequence[int]) -> None:
        prior = self.analysis.prior
        if not isinstance(prior, Arms):
            remedy = 'Give a prior of family "arms". For a known control rate, use the proportion endpoint.'
            raise InputError("n_control", "can be 0 only with a prior on each arm", n_control, remedy)
        if any(n_control):
            remedy = "Give every look some controls, or none."
            raise InputError("n_control", "must be 0 at every look, or at none", n_control, remedy)
        if self.analysis.has_point_null and prior.common != prior.control:
            rule = "must be the prior of the control arm where there are no controls, or H0 would ignore that prior"
            raise InputError("analysis.prior.common", rule, NOT_GIVEN, 'Make them equal, or set null = "directional".')
        if len(n_control) == 1:
            self._settle(n_control=(0,) * len(self.n))

    def _check_enrolled(self) -> None:
        if self.enrolled is None and self.enrolled_control is None:
            return
        if not self.endpoint.counts_rows or self.endpoint.fixes_looks:
            rule = "needs looks that count participants, and a standard error that follows from their number"
            raise InputError("enrolled", rule, self.enrolled, "Remove it.")
        if self.enrolled is None:
            raise InputError(
                "enrolled", "is required with enrolled_control", NOT_GIVEN, "Add it for the treatment group."
            )
        self._settle(enrolled=checked_enrolled("enrolled", self.enrolled, self.n))
        if self.enrolled_control is None and has_historical_control(self):
            self._settle(enrolled_control=self.n_control)
        elif self.enrolled_control is None:
            if self.n_control and self.n_control != self.n:
                remedy = "Give the numbers who have entered the control group."
                raise InputError("enrolled_control", "is required where the groups differ", NOT_GIVEN, remedy)
        elif self.control_sizes is None:
            raise InputError("enrolled_control", "needs a control group", self.enrolled_control, "Remove it.")
        else:
            control = checked_enrolled("enrolled_control", self.enrolled_control, self.control_sizes)
            self._settle(enrolled_control=control)

    def _check_predictive(self, predictive: Predictive) -> None:
        if weighs_both_means(self):
            rule = "is not available with a prior on each arm's mean"
            raise InputError("", rule, NOT_GIVEN, "Put the prior on the effect, or remove [predictive].")
        predictive.check_looks(len(self.n), knows_enrolled=self.enrolled_sizes is not None)
        assert not isinstance(predictive.prior, Gamma)
        if predictive.prior is not None:
            refuse_cut(predictive.prior)
            with under("prior"):
                self._settle(predictive=predictive.replace(prior=on_scale_of(predictive.prior, self.endpoint)))
        elif self.stopping_rule.has_bayes_factor:
            remedy = "Give the prior that predicts the outcomes to come. A point prior gives conditional power."
            raise InputError("prior", "is required with a Bayes factor rule", NOT_GIVEN, remedy)
        self.endpoint.check_prediction(predictive_prior(self), self.n[-1], (self.control_sizes or [0])[-1])
        affects_alpha = self.analysis.binding or predictive.without("h0")
        if self.analysis.spending and affects_alpha:
            rule = "can only have a non-binding stop for futility where a spending function sets the thresholds"
            raise InputError("", rule, NOT_GIVEN, "Calibrate without a spending function, or remove the other stops.")

    @property
    def stopping_rule(self) -> StoppingRule:
        """The rule by which the study stops, with its thresholds."""
        return self.analysis.stopping_rule

    @property
    def null_value(self) -> float:
        """The effect under H0, or at its boundary."""
        return self.endpoint.null_value(self.analysis)

    @property
    def unit(self) -> str:
        """The word for what n counts."""
        return "participants" if self.follow_up else self.endpoint.unit

    @property
    def k1(self) -> tuple[float, ...]:
        """The threshold for H1 at each look."""
        return self._at_each_look(self.analysis.k1)

    @property
    def k0(self) -> tuple[float, ...]:
        """The threshold for H0 at each look."""
        return self._at_each_look(self.analysis.k0)

    @property
    def control_sizes(self) -> Sequence[int] | None:
        """The control group's size at each look, or None if there is no such group."""
        return (self.n_control or self.n) if self.endpoint.has_control_n else None

    @property
    def total_sizes(self) -> Sequence[int]:
        """The size at each look, over both groups."""
        control = self.control_sizes
        return self.n if control is None else tuple(map(sum, zip(self.n, control, strict=True)))

    @property
    def enrolled_sizes(self) -> tuple[Sequence[int], Sequence[int] | None] | None:
        """The numbers who have entered each group at each look, if the design gives them or says how it recruits."""
        control = self.control_sizes
        if self.follow_up:
            return self.n, control
        if self.enrolled:
            return self.enrolled, control and (self.enrolled_control or self.enrolled)
        if self.recruitment is None or self.endpoint.fixes_looks:
            return None
        totals = self.total_sizes
        return self.recruitment.enrolled(self.n, totals), control and self.recruitment.enrolled(control, totals)

    def _at_each_look(self, threshold: float | Sequence[float]) -> tuple[float, ...]:
        return tuple(threshold) if isinstance(threshold, Sequence) else (threshold,) * len(self.n)


def with_analysis(design: Design, **changes: object) -> Design:
    return design.replace(analysis=design.analysis.replace(**changes))


def with_thresholds(design: Design, values: Mapping[str, OnceOrByLook], **changes: object) -> Design:
    """Return the design with new values for the thresholds of these names, and with any other fields changed."""
    analysis = design.analysis.replace(**design.stopping_rule.with_values(values).as_keys())
    return design.replace(analysis=analysis, **changes)


def stopping_only_at_the_end(design: Design, outcomes: Collection[str] = ("h1", "h0")) -> Design:
    """Return the design without these stops at its interim looks."""
    interim = len(design.n) - 1
    chosen = [threshold for threshold in design.stopping_rule.thresholds() if threshold.outcome in outcomes]
    values = {t.name: [t.never] * interim + [t.by_look(interim + 1)[-1]] for t in chosen}
    ended = (*outcomes, "stop_enrolment") if "h1" in outcomes else outcomes
    return with_thresholds(design, values, predictive=design.predictive and design.predictive.without(*ended))


def with_endpoint(design: Design, **changes: object) -> Design:
    """Return the design with other true values."""
    design.endpoint.check_true_values(changes)
    return design.replace(endpoint=design.endpoint.replace(**changes)) if changes else design


def as_one_look(design: Design) -> Design:
    """Return the ordinary design that makes only the final test of one with partial follow-up, at its largest size.

    For survival it takes every participant to have an event, so it can serve only as a rough guide.
    """
    last = {threshold.name: threshold.by_look(len(design.n))[-1] for threshold in design.stopping_rule.thresholds()}
    sizes = {"n": design.n[-1:], "n_control": design.n_control and design.n_control[-1:]}
    return with_thresholds(design, last, follow_up=None, recruitment=None, predictive=None, **sizes)


def non_binding(design: Design) -> Design:
    """Return the design without its stop for H0 or for futility.

    Only the engine uses this. The simulator keeps the design, and lets its trials ignore the stop.
    """
    analysis = design.analysis.replace(**design.stopping_rule.without_stop("h0").as_keys())
    return design.replace(analysis=analysis, predictive=design.predictive and design.predictive.without("h0"))


def predictive_prior(design: Design) -> Prior:
    """Return the prior that predicts the outcomes still to come."""
    prior = (design.predictive and design.predictive.prior) or design.analysis.prior
    assert not isinstance(prior, Gamma), "A design with partial follow-up predicts by imputation."
    return prior


def reports_enrolment(design: Design) -> bool:
    """Whether the results give the stops of enrolment and the expected number enrolled."""
    return bool(design.predictive or design.enrolled or design.follow_up)


def null_effects(design: Design) -> tuple[float, ...]:
    """Return the effects at which the type I error is calculated. The largest of these errors counts."""
    return interval_ends(design.analysis) or (design.null_value,)


def nuisance_grid(design: Design) -> NuisanceGrid | None:
    """Return the values to search of any nuisance parameter, restricted to those at which the null is possible."""
    grid = design.endpoint.nuisance_grid(design.analysis)
    return grid and design.endpoint.where_possible(grid, null_effects(design))


def weighs_both_means(design: Design) -> bool:
    """Whether the analysis has a prior on each arm's mean."""
    return isinstance(design.analysis.prior, Arms) and design.analysis.prior.of_means


def has_historical_control(design: Design) -> bool:
    """Whether the study has one arm, which it compares with the prior on a control arm."""
    return design.n_control is not None and not any(design.n_control)


def as_collected(design: Design) -> Design:
    """Return the design by which the data are read. Against a historical control, they are those of one group."""
    if not has_historical_control(design):
        return design
    return design.model_copy(update={"endpoint": design.endpoint.as_one_arm(), "n_control": None})


def has_boundaries(design: Design) -> bool:
    """Whether the decision rests on one statistic. With a prior on each arm it rests on both arms.

    Without boundaries there is no asymptotic route either.
    """
    if design.follow_up:  # A prediction then rests on every participant's time.
        return False
    return not any(isinstance(prior, Arms) for prior in (design.analysis.prior, predictive_prior(design)))
