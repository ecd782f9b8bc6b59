"""Random designs, drawn by hypothesis.

Each starts from a known design and has some of its parts redrawn. Starting from those that an engine has answered
keeps most draws within what it supports, while the other starting points lead it elsewhere.
"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, configuration, given, seed, settings, strategies as st

from bfseq.harness.outside.editing import (
    ANALYSIS,
    DESIGN,
    ENDPOINT,
    Data,
    as_data,
    as_study,
    at,
    changed,
    criteria_paths,
    short,
    with_looks,
)
from bfseq.model.errors import InputError
from bfseq.model.priors import as_prior, centre, widened
from bfseq.model.study import Study
from bfseq.model.terms import is_posterior

Pick = Callable[[Sequence[Any]], Any]
_RATES = (0.5, 0.2, 0.35, 0.8, 0.05)
_SDS = (1, 0.5, 4)
_ENDPOINT_VALUES = {"groups": (2, 1), "sd": _SDS, "unit_sd": _SDS, "control_rate": _RATES, "null_rate": _RATES}
_K1 = (1 / 10, 1 / 3, 1 / 6, 1 / 30, 1 / 1000, 0)
_K0 = (10, 3, 6, 30, 1.5, "inf")
_PROBABILITIES = (0.975, 0.9, 0.8, 0.6, 0.995)


def draw_study(supported: Sequence[Study], others: Sequence[Study], seed_text: str) -> Study:
    """The same arguments give the same study.

    Each gets a run of hypothesis to itself. Within one run the examples come in near copies, and an engine is too
    slow to spend on those. A run's first example is always the simplest, so its second is taken.
    """
    drawn = []

    @seed(seed_text)
    @settings(
        max_examples=2,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(st.data())
    def collect(source: st.DataObject) -> None:
        def pick(options: Sequence[Any]) -> Any:
            return options[source.draw(st.sampled_from(range(len(options))))]

        # Hypothesis makes the second example differ at its first choice, which must therefore decide nothing.
        pick(range(1000))
        drawn.append(_varied(pick(pick([supported or others, others or supported])), [*supported, *others], pick))

    with _own_folder():
        collect()
    return drawn[-1]


@contextmanager
def _own_folder() -> Iterator[None]:
    """Hypothesis would leave its caches in the user's working folder."""
    with tempfile.TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(None)


def _varied(start: Study, known: Sequence[Study], pick: Pick) -> Study:
    """A change that makes no valid study is left out."""
    study = as_study(as_data(start) | {"name": "Random design"}) or start

    def other_prior(study: Study, pick: Pick) -> Data:
        return changed(as_data(study), ANALYSIS, prior=at(as_data(pick(known)), ANALYSIS)["prior"])

    sometimes = (_endpoint, _control_group, other_prior, _prior_width, _side)
    for change in (_looks, *(change for change in sometimes if pick([False, False, True])), _rule, _scenarios):
        try:
            study = as_study(change(study, pick)) or study
        except InputError:
            continue
    return study


def _looks(study: Study, pick: Pick) -> Data:
    count = pick([2, 1, 3, 4, 5, 6, 8, 12])
    steps = (10, 1, 2, 5, 20) if count > 6 else (10, 1, 2, 5, 20, 40)
    gaps = pick([[pick(steps)] * (count - 1), [pick(steps) for _ in range(count - 1)]])
    sizes = list(accumulate([pick([10, 4, 5, 7, 20, 35, 60]), *gaps]))
    return changed(with_looks(as_data(study), [0] * count), DESIGN, n=sizes, n_control=None)


def _endpoint(study: Study, pick: Pick) -> Data:
    data = as_data(study)
    stated = at(data, ENDPOINT)
    return changed(data, ENDPOINT, **{key: pick(values) for key, values in _ENDPOINT_VALUES.items() if key in stated})


def _control_group(study: Study, pick: Pick) -> Data:
    ratio = pick([2, 0.5, 1.5, 0.3])
    return changed(as_data(study), DESIGN, n_control=[max(round(ratio * size), 2) for size in study.design.n])


def _prior_width(study: Study, pick: Pick) -> Data:
    prior = widened(study.design.analysis.prior, pick([2, 0.5, 0.25]), study.design.null_value)
    return changed(as_data(study), ANALYSIS, prior=prior)


def _side(study: Study, pick: Pick) -> Data:
    alternative, null = pick(["greater", "two-sided", "less"]), pick(["point", "point", "directional"])
    return changed(as_data(study), ANALYSIS, alternative=alternative, null=null, null_interval=None)


def _rule(study: Study, pick: Pick) -> Data:
    def thresholds(values: Sequence[Any]) -> Any:
        return [pick(values) for _ in study.design.n] if pick([False, False, False, True]) else pick(values)

    data = as_data(study)
    for path in criteria_paths(data):
        data = changed(data, path, probability=thresholds(_PROBABILITIES))
    return data if is_posterior(study.design) else changed(data, ANALYSIS, k1=thresholds(_K1), k0=thresholds(_K0))


def _scenarios(study: Study, pick: Pick) -> Data:
    """The null, and an effect of about the size that the starting design expects."""
    null = study.design.null_value
    distance = max((centre(as_prior(one.effect), null) - null for one in study.scenarios), key=abs) or 0.3
    location = short(null + pick([1, 0.5, 0.75, 1.25, -0.5]) * distance, 3)
    uncertain = {"family": "normal", "location": location, "scale": short(pick([0.3, 0.1, 1]) * abs(distance), 2)}

    def under(effect: object) -> Data:
        scenarios = [{"name": "effect", "effect": effect}, {"name": "null", "effect": null}]
        return as_data(study) | {"scenarios": scenarios}

    # Not every endpoint takes a normal design prior.
    return under(uncertain) if pick([False, False, True]) and as_study(under(uncertain)) else under(location)
