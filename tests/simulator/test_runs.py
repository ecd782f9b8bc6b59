import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.simulator.blocks import start_cohort
from bfseq.simulator.runner import plan
from tests.helpers import study_of


def test_the_result_is_the_same_on_one_and_two_workers(cli):
    one, two = (
        cli("simulate", "jzs-5-looks", "--trials", 40_000, "--seed", 7, "--jobs", jobs, "--json") for jobs in (1, 2)
    )
    assert one.json == two.json
    assert (one.json["trials"], one.json["seed"]) == (40_000, 7)
    assert one.json["scenarios"] != cli("simulate", "jzs-5-looks", "--trials", 40_000, "--json").json["scenarios"]


def test_standard_errors_match_the_spread_over_seeds():
    design = study_of(bfseq.Mean(groups=1, sd=1), [5, 10, 20]).design
    runs = [bfseq.simulate(design, effect=0.4, trials=1000, seed=seed) for seed in range(200)]
    figures = [
        [(getattr(run, name), getattr(run, f"se_{name}")) for run in runs]
        for name in ("expected_n", "sd_n", "cv_n", "inconclusive")
    ]
    figures += [[(run.estimation[name].value, run.estimation[name].se) for run in runs] for name in runs[0].estimation]
    for values, errors in (np.array(figure).T for figure in figures):
        assert values.std(ddof=1) / errors.mean() == pytest.approx(1, abs=4 / np.sqrt(2 * 199))


def test_estimation_at_a_single_look_is_textbook():
    estimation = bfseq.simulate(study_of(bfseq.Mean(groups=1, sd=2), [16]).design, effect=1).estimation
    for name, truth in {"bias": 0, "rmse": 0.5, "coverage": 0.95, "width": stats.norm.ppf(0.975)}.items():
        assert estimation[name].value == pytest.approx(truth, abs=4 * estimation[name].se + 1e-9)


@pytest.mark.parametrize(
    ("departure", "distribution"),
    [
        ("", stats.norm),
        ("skewed", stats.expon(-1)),
        ("heavy-tailed", stats.t(4, scale=0.5**0.5)),
        ("unequal variances", stats.norm(0, 1.6**0.5)),
    ],
)
def test_departures_draw_what_they_describe(departure, distribution):
    cohort = start_cohort(plan(study_of(bfseq.TTest(), [20_000]).design, 0, 1, 1, departure), 0, 1, record=True)
    cohort.look(0)
    assert stats.kstest(cohort.raw_data(0, 0)["outcome"][:20_000], distribution.cdf).pvalue > 1e-4


def test_renaming_a_scenario_changes_no_draw():
    design = bfseq.load("low-pv").design
    named = bfseq.simulate(design, effect=bfseq.Scenario(name="other", effect=0.5), trials=500)
    assert named.count_h1.tolist() == bfseq.simulate(design, effect=0.5, trials=500).count_h1.tolist()


@pytest.mark.parametrize("option", [("--trials", 0), ("--trials", 10**10), ("--seed", -1), ("--jobs", 0)])
def test_bad_options_are_refused(cli, option):
    run = cli("simulate", "low-pv", *option)
    assert run.status == 2
    assert f"{option[0][2:]} must be a whole number" in run.err
