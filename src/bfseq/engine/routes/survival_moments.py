"""The distribution of a survival trial's estimate and standard error, to one order beyond the normal model.

Let O be the events on treatment, and s the share on treatment among those at risk at an event. Either estimate
lies below t exactly where W(t) = O - sum of h(s) over the events is negative, with

    log-rank:  h(s) = s + t s (1 - s)         Cox:  h(s) = s e^t / (s e^t + 1 - s)

W is a sum over events, and so nearer to normal than the estimate. Its mean is an integral over follow-up. Its
variance, and its covariance with the information and with the other looks, come from each participant's
*influence*: what their event adds, and what their time at risk adds by moving s. Its skewness is that of the
martingale O - sum of Pr(the event is on treatment), from which it differs little.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.endpoints.survival_data import maximise_partial_likelihood
from bfseq.engine.endpoints.survival_population import Population
from bfseq.engine.numerics.arrays import Array

# Where W is worked out, as positions from -1 to 1 in the range of the estimate. The middle one is 0.
NODES = -np.cos(np.linspace(0, np.pi, 11))
_REACH = 5.5  # The range reaches this many standard deviations to each side.
_CELLS = 44
_TINY = 1e-100


class Moments(NamedTuple):
    """The moments, as arrays of (effects, looks).

    The first four have a last axis for the `NODES`, and the fifth has one of length three.
    """

    estimate: Array  # This is t.
    threshold: Array  # where W(t) = 0 lies, in its standard deviations from its mean
    log_se: Array  # its mean, in trials whose estimate is t
    log_se_sd: Array  # This is the SD among those trials.
    outermost: Array  # the log-rank estimates with no event on treatment and with all, and their log se
    skewness: Array
    correlation: Array  # This correlates W with its value at the next look.
    treated_events: Array  # the mean of O
    treated_slope: Array  # its rise with each standard deviation of W
    treated_sd: Array  # This is the SD among trials with one estimate.


class _Influence(NamedTuple):
    """What one participant adds to a statistic, as (effects, looks, statistics, arms, cells)."""

    of_event: Array
    of_risk: Array  # This comes from being at risk in the cell.
    of_reaching: Array  # This comes from being at risk up to the middle of the cell.

    def take(self, statistics: slice) -> "_Influence":
        return _Influence(*(values[:, :, statistics] for values in self))


class Trial:
    """The expected data at each look. Arrays are (effects, looks, statistics, cells), or broadcast to that."""

    def __init__(self, population: Population, cox: bool) -> None:
        self.population, self.cox = population, cox
        cells = population.cells(np.minimum(population.dates[:, -1:], population.latest), _CELLS)
        followed, growth = population.followed(cells, population.dates)
        rate = (population.sizes @ cells.events)[:, None]
        # A look has its number of events exactly, whatever the error of these cells.
        scale = (population.events / ((rate * followed).sum(axis=2) + _TINY))[:, :, None]
        self.cells, self.followed, self.events = cells, followed, (scale * rate * followed)[:, :, None]
        self.log_odds, self.ratio = cells.log_odds[:, None, None], np.exp(cells.log_ratio)[:, None, None]
        self.share = special.expit(self.log_odds)
        # This is the probability that an event is on treatment.
        self.chance = special.expit(self.log_odds + cells.log_ratio[:, None, None])
        # An event more brings the look forward, and so loses one of the latest, unless the trial runs out of them.
        latest = rate * growth
        self.lost = (latest / (latest.sum(axis=2, keepdims=True) + _TINY) * population.reached[:, :, None])[:, :, None]
        self.hazard = cells.control_hazard[:, None, None] * (1 - self.share + self.share * self.ratio)
        seen = cells.at_risk[:, None] * followed[:, :, None]
        self.has_event, self.at_risk = (cells.events[:, None] * followed[:, :, None])[:, :, None], seen[:, :, None]

        # The share at risk varies between trials. Two values with its mean and variance stand for it in every mean.
        share = self.share
        unseen = 1 - (1 - share) * seen[:, :, :1] - share * seen[:, :, 1:]
        others = (population.sizes @ seen)[:, :, None]
        spread = np.sqrt(unseen.clip(0, 1) / (others + unseen + _TINY))
        self.shares = np.stack([share * (1 - spread), share * (1 - spread) + spread])
        weights = np.stack([1 - share, share]) * (1 - self.shares + self.shares * self.ratio)
        self.weights = self.events * weights / weights.sum(axis=0)

    def mean(self, at_shares: Array) -> Array:
        """Return the mean of a sum over the events, given its term at each of `shares`."""
        return np.asarray(np.einsum("pelsc,pelsc->els", self.weights, at_shares))

    def influence(self, term: Array, slope: Array, treated_events: float) -> _Influence:
        """Return the influence on `treated_events` times O plus a sum over the events.

        The sum's term has this slope in the share.
        """
        term = term - (self.lost * (term + treated_events * self.chance)).sum(axis=3, keepdims=True)
        of_risk = slope * self.hazard
        of_risk = np.stack([of_risk * (1 - self.share), -of_risk * self.share], axis=3)
        return _Influence(np.stack([term + treated_events, term], axis=3), of_risk, of_risk.cumsum(4) - of_risk / 2)

    def _average(self, influence: _Influence) -> Array:
        return np.asarray((self.has_event * influence.of_event + self.at_risk * influence.of_risk).sum(axis=4))

    def covariance(self, one: _Influence, other: _Influence) -> Array:
        """Return the covariance of two statistics at the same look."""
        by_event = one.of_event * (other.of_event + other.of_reaching) + one.of_reaching * other.of_event
        by_risk = one.of_risk * other.of_reaching + one.of_reaching * other.of_risk
        product = (self.has_event * by_event + self.at_risk * by_risk).sum(axis=4)
        return np.asarray((product - self._average(one) * self._average(other)) @ self.population.sizes)

    def covariance_with_next_look(self, influence: _Influence) -> Array:
        """Return the covariance of one statistic with its value at the next look.

        A participant must have entered early enough for both of the cells concerned.
        """
        of_event, of_risk, of_reaching = (values[:, :, 0] for values in influence)
        both = np.minimum(self.followed[:, :-1, :, None], self.followed[:, 1:, None, :])
        later = np.triu(np.ones(both.shape[2:]), 1) + np.eye(both.shape[2]) / 2
        events, at_risk = self.cells.events[:, None], self.cells.at_risk[:, None]
        now, then = of_risk[:, :-1], of_risk[:, 1:]
        product = (
            self.has_event[:, :-1, 0] * of_event[:, :-1] * (of_event[:, 1:] + of_reaching[:, 1:])
            + now @ (both * later) * (events * of_event[:, 1:] + at_risk * then)
            + (now * at_risk) @ (both * later.T) * then
        ).sum(axis=3)
        average = self._average(influence)[:, :, 0]
        return np.asarray((product - average[:, :-1] * average[:, 1:]) @ self.population.sizes)

    def terms(self, share: Array, estimate: Array) -> tuple[Array, Array]:
        """Return an event's terms in h and in the information."""
        if self.cox:
            chance = _tilted(share, np.exp(estimate))
            return chance, chance * (1 - chance)
        variance = share * (1 - share)
        return share + estimate * variance, np.broadcast_to(variance, np.broadcast_shapes(share.shape, estimate.shape))

    def slopes(self, estimate: Array) -> tuple[Array, Array]:
        """Return the slopes of those terms in the share."""
        share = self.share
        if self.cox:
            ratio = np.exp(estimate)
            slope = ratio / (1 - share + share * ratio) ** 2
            return slope, slope * (1 - 2 * _tilted(share, ratio))
        return 1 + estimate * (1 - 2 * share), 1 - 2 * share + np.zeros_like(estimate)

    def limit(self) -> tuple[Array, Array]:
        """Return the estimate and the information that a trial would have if its data were just as expected."""
        treated = (self.events * self.chance).sum(axis=3)
        if self.cox:
            return maximise_partial_likelihood(self.log_odds, self.events, treated)
        variance = (self.events * self.share * (1 - self.share)).sum(axis=3) + _TINY
        return (treated - (self.events * self.share).sum(axis=3)) / variance, variance


def _tilted(share: Array, ratio: Array) -> Array:
    return share * ratio / (1 - share + share * ratio)


def moments(trial: Trial) -> Moments:
    # The martingale's variance is the mean of its predictable variance, and its third cumulant is known likewise.
    chance, chances = trial.chance, _tilted(trial.shares, trial.ratio)
    slope = trial.ratio / (1 - trial.share + trial.share * trial.ratio) ** 2
    everywhere = np.zeros_like(trial.events)
    martingale = trial.influence(-chance, everywhere - slope, 1)
    predictable = trial.influence(chance * (1 - chance), everywhere + slope * (1 - 2 * chance), 0)
    exact_variance = trial.mean(chances * (1 - chances)) + _TINY
    third = trial.mean(chances * (1 - chances) * (1 - 2 * chances)) + 3 * trial.covariance(martingale, predictable)
    # Influences give variances to first order. They are put right by the factor that puts the martingale's right.
    factor = (exact_variance / np.maximum(trial.covariance(martingale, martingale), _TINY)).clip(0.5, 2)

    treated = trial.mean(chances)
    estimate = _range_of_estimate(trial, exact_variance)
    (terms, information_terms), slopes = trial.terms(trial.share, estimate), trial.slopes(estimate)
    on_w, on_information = trial.influence(-terms, -slopes[0], 1), trial.influence(information_terms, slopes[1], 0)
    expected, information = (trial.mean(values) for values in trial.terms(trial.shares, estimate))
    information += _TINY
    variance = np.maximum(trial.covariance(on_w, on_w), 1e-12 * trial.population.events[:, :, None])
    sd = np.sqrt(factor * variance)
    threshold = ((expected - treated) / sd).clip(-40, 40)
    # The log information rises this much with each SD of W.
    rise = (factor * trial.covariance(on_w, on_information) / sd / information).clip(-1, 1)
    residual = (factor * trial.covariance(on_information, on_information) / information**2 - rise**2).clip(0, 1)
    # The information is nearly linear in W. It is also the slope of W in t, so trials that have more of it are the
    # likelier to cross zero at t: that turns the sign of the log-normal correction.
    log_information = np.log(information * np.maximum(1 + rise * threshold, 0.1)) + residual / 2

    middle = slice(len(NODES) // 2, len(NODES) // 2 + 1)
    on_w, variance, sd = on_w.take(middle), variance[:, :, middle], sd[:, :, middle]
    on_treated = trial.influence(everywhere, everywhere, 1)
    treated_slope = factor * trial.covariance(on_treated, on_w) / sd
    treated_variance = factor * trial.covariance(on_treated, on_treated) - treated_slope**2
    skewness = (third / np.maximum(sd, np.sqrt(exact_variance)) ** 3).clip(-2, 2)
    return Moments(
        estimate[..., 0],
        threshold,
        -log_information / 2,
        np.sqrt(residual) / 2,
        _outermost(trial),
        skewness[:, :, 0],
        trial.covariance_with_next_look(on_w) / np.sqrt(variance[:, :-1, 0]) / np.sqrt(variance[:, 1:, 0]),
        treated[:, :, 0],
        treated_slope[:, :, 0],
        np.sqrt(np.maximum(treated_variance[:, :, 0], 0)),
    )


def _range_of_estimate(trial: Trial, martingale_variance: Array) -> Array:
    """Return the values of t at the `NODES`."""
    centre, information = trial.limit()
    reach = _REACH * np.sqrt(np.maximum(information, martingale_variance)) / information
    if not trial.cox:
        reach = np.minimum(reach, 1e6)
        return np.asarray((centre + reach * NODES)[..., None])
    # Where less than half an event is expected in an arm, the Cox estimate is infinite.
    events = trial.events.sum(axis=3) + _TINY
    half = np.minimum(0.5, 0.4 * events)
    lowest, highest = (maximise_partial_likelihood(trial.log_odds, trial.events, o)[0] for o in (half, events - half))
    centre = centre.clip(lowest, highest)
    low, high = np.maximum(centre - reach, lowest), np.minimum(centre + reach, highest)
    return np.asarray((low + (high - low) * (NODES + 1) / 2)[..., None].clip(-100, 100))


def _outermost(trial: Trial) -> Array:
    shares = trial.shares
    variance = trial.mean(shares * (1 - shares)) + _TINY
    log_se = -np.log(variance) / 2
    return np.concatenate([-trial.mean(shares) / variance, trial.mean(1 - shares) / variance, log_se], axis=2)
