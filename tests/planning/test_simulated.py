"""With one look and one group, a test on the estimated standard error is a t-test, whose truth is known."""

import math

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.model.design import non_binding
from bfseq.planning import simulated
from tests.helpers import study_of
from tests.planning.designs import posterior

WELCH = bfseq.Mean(groups=1, sd_known=False)
ONE_LOOK = study_of(WELCH, [6], effect=1.0, **posterior([{"effect": 0, "probability": 0.95}]))
SURVIVAL = study_of(bfseq.Survival(participants=30), [10, 20], prior=bfseq.Point(location=-1), effect=-1.0, k0=10)


def true_probability(n, success_probability, effect):
    critical = stats.norm.ppf(success_probability)
    return stats.nct.sf(critical, n - 1, effect * math.sqrt(n)) if effect else stats.t.sf(critical, n - 1)


@pytest.mark.parametrize("seed", range(4))
def test_the_true_error_is_just_below_alpha(seed):
    result = bfseq.calibrate(ONE_LOOK, alpha=0.1, seed=seed)
    truth = true_probability(6, result.success_probability, 0)
    assert 0.09 < truth < 0.098
    assert (result.method, result.se_type_i_error) == ("simulation", pytest.approx(0.001, rel=0.05))
    assert abs(result.type_i_error - truth) < 4 * result.se_type_i_error


def test_a_named_approximation_stays_analytic_and_says_so():
    result = bfseq.calibrate(ONE_LOOK, alpha=0.1, method="asymptotic")
    assert (result.method, result.se_type_i_error) == ("asymptotic", None)
    assert result.success_probability == pytest.approx(0.9)
    assert "This is an approximation" in str(result)
    assert "within alpha" not in result.summary()


@pytest.mark.slow
def test_a_seed_gives_one_result_on_any_workers():
    one, two, other = (
        bfseq.calibrate(ONE_LOOK, alpha=0.2, seed=seed, jobs=jobs) for seed, jobs in [(5, 1), (5, 2), (6, 1)]
    )
    assert one == two
    assert one.type_i_error != other.type_i_error


def test_fresh_trials_catch_a_wrong_threshold(monkeypatch):
    monkeypatch.setattr(simulated, "calibrated", lambda guide, *_: guide)
    with pytest.raises(bfseq.ComputationError, match="Fresh trials"):
        bfseq.calibrate(study_of(WELCH, [6], **posterior([{"effect": 0, "probability": 0.6}])), alpha=0.3)


@pytest.mark.parametrize("effect", [1.5, 0.8])
def test_a_simulated_size_is_the_smallest_that_truly_reaches_the_power(effect):
    study = ONE_LOOK.replace(scenarios=[bfseq.Scenario(name="effect", effect=effect)])
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, alpha=0.1)
    (n,), aim = result.n, stats.norm.cdf(stats.t.isf(0.094, result.n[0] - 2))
    assert 0.09 < true_probability(n, result.success_probability, 0) < 0.098
    truth = true_probability(n, result.success_probability, effect)
    assert true_probability(n - 1, aim, effect) < 0.9 + 0.0055  # the guard, and three standard errors
    assert truth >= 0.9
    assert abs(result.probability - truth) < 4 * result.se_probability
    assert (result.method, result.curve_method, result.reached) == ("simulation", "asymptotic", True)


def test_spending_by_simulation():
    study = study_of(WELCH, [5, 10, 15], prior=bfseq.Point(location=0.5))
    result = bfseq.calibrate(study, alpha=0.1, spending="power:2")
    check = bfseq.simulate(non_binding(result.study.design), effect=0, trials=200_000)
    aim = 0.094 * (np.arange(1, 4) / 3) ** 2
    assert (np.abs(check.cum_h1 - aim) < 4 * np.sqrt(aim * (1 / result.trials + 1 / check.trials))).all()


def test_a_survival_design_that_outgrows_its_participants_says_so(cli):
    bfseq.save(SURVIVAL, "few.toml")
    run = cli("size", "few.toml", "--scenario", "effect", "--evidence", "h1", "--probability", 0.95, "--out", "no.toml")
    text = " ".join(run.out.split())
    assert run.status == 1
    assert "up to 30 reaches" in text
    assert "A larger design is not possible: endpoint.participants" in text


@pytest.mark.parametrize("wanted", [{"alpha": 1e-5, "probability": 0.9}, {"probability": 0.99999}])
def test_a_probability_too_extreme_to_simulate_is_refused_at_once(wanted):
    with pytest.raises(bfseq.InputError, match=r"at least 0\.0001"):
        bfseq.size(ONE_LOOK, scenario="effect", evidence="h1", **wanted)


@pytest.mark.deep
def test_a_large_hazard_ratio_gets_its_power():
    endpoint = bfseq.Survival(participants=1000, control_median=910)
    study = study_of(endpoint, [11], prior=bfseq.Point(hazard_ratio=0.06), effect=math.log(0.06), k0=10)
    design = bfseq.size(study, scenario="effect", evidence="h1", probability=0.9).study.design
    assert bfseq.simulate(design, effect=study.scenarios[0]).cum_h1[-1] >= 0.9


@pytest.mark.deep
@pytest.mark.parametrize(
    "study",
    [
        study_of(bfseq.Mean(sd_known=False), range(25, 126, 25), prior=bfseq.Normal(scale=0.5), alternative="greater"),
        study_of(
            bfseq.Survival(allocation=2 / 3, participants=600, control_median=14, dropout_hazard=0.004),
            [158, 316, 474],
            prior=bfseq.Point(hazard_ratio=0.7),
            effect=math.log(0.7),
            k0=10,
        ),
    ],
    ids=["welch", "survival"],
)
def test_a_planned_design_passes_its_own_dossier(study):
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.85, alpha=0.025)
    assert result.reached
    assert bfseq.dossier(result.study, out="dossier").verdict == "pass"
