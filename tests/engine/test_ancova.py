"""ANCOVA: both fits against statsmodels, and the reading of baseline values."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

import bfseq
from bfseq.simulator import recording
from bfseq.simulator.runner import plan
from tests.helpers import REFERENCE

FILE = REFERENCE / "priors" / "baseline-adjusted.toml"
STUDY = bfseq.load(FILE)


def fitted(data):
    regressors = np.column_stack([np.ones(len(data)), data["group"] == "treatment", data["baseline"]])
    fit = OLS(data["outcome"].to_numpy(), regressors).fit()
    return fit.params[1], fit.bse[1]


def trial_data():
    rng = np.random.default_rng(3)
    baseline = rng.normal(120, 15, 30)
    groups = ["treatment", "treatment", "control"] * 10
    return pd.DataFrame({"group": groups, "outcome": 0.05 * baseline + rng.normal(0, 1, 30), "baseline": baseline})


def first_look(data, **flags):
    look = bfseq.monitor(STUDY.design, data, **flags).comparisons[0].looks[0]
    return look.estimate, look.se


def test_the_simulator_fits_what_statsmodels_fits():
    recorded = recording.record(plan(STUDY.design, STUDY.scenarios[0], trials=4, seed=1))
    for look, analysed in enumerate(recorded.looks):
        for trial in range(4):
            due = fitted(pd.DataFrame(recorded.cohort.raw_data(trial, look)))
            assert (analysed.estimate[trial], analysed.se[trial]) == pytest.approx(due, rel=1e-10)


def test_monitoring_fits_what_statsmodels_fits():
    data = trial_data()
    assert first_look(data) == pytest.approx(fitted(data), rel=1e-10)
    renamed = data.set_axis(["ARM", "week 12", "week 0"], axis=1)
    assert first_look(renamed, baseline="week 0") == pytest.approx(fitted(data), rel=1e-10)
    assert first_look(data.set_axis(["ARM", "AVAL", "BASE"], axis=1)) == pytest.approx(fitted(data), rel=1e-10)


def test_the_reading_can_be_fixed_in_the_design_file():
    data = trial_data().set_axis(["ARM", "week 12", "week 0"], axis=1)
    result = bfseq.monitor(STUDY, data, baseline="week 0")
    assert (result.data.outcome, result.data.baseline) == ("week 12", "week 0")
    assert bfseq.monitor(STUDY.replace(data=result.data), data).comparisons == result.comparisons


def test_a_participant_without_a_baseline_value_is_reported():
    data = trial_data()
    data.loc[4, "baseline"] = np.nan
    result = bfseq.monitor(STUDY.design, data)
    assert result.rows.left_out == {"without a baseline value": 1}
    assert result.comparisons[0].looks[0].estimate == pytest.approx(fitted(data.dropna())[0], rel=1e-10)


def test_data_that_cannot_be_adjusted_are_refused():
    with pytest.raises(bfseq.InputError, match="--baseline"):
        first_look(trial_data().drop(columns="baseline"))
    with pytest.raises(bfseq.InputError, match="must not be the column of the outcome"):
        first_look(trial_data(), outcome="outcome", baseline="outcome")
    with pytest.raises(bfseq.InputError):
        first_look(pd.DataFrame({"group": ["treatment", "control"], "n": [20, 10], "mean": [1, 0], "sd": [1, 1]}))
    welch = STUDY.design.replace(endpoint=bfseq.Mean(sd_known=False))
    with pytest.raises(bfseq.InputError, match="baseline_correlation"):
        bfseq.monitor(welch, trial_data(), baseline="baseline")
    with pytest.raises(bfseq.InputError, match="only where the analysis is an ANCOVA"):
        bfseq.evaluate(welch, effect=bfseq.Scenario(effect=0, baseline_correlation=0.5))


@pytest.mark.parametrize("keys", [{"sd_known": True}, {"groups": 1}, {"sd_control": 3}, {"baseline_correlation": 1}])
def test_what_ancova_cannot_be(keys):
    with pytest.raises(bfseq.InputError):
        STUDY.design.endpoint.replace(**keys)


def test_the_simulation_meets_the_reference():
    expected = json.loads(FILE.with_suffix(".expected.json").read_text(encoding="utf-8"))
    for run in bfseq.simulate(STUDY, trials=40_000).scenarios:
        for key in ("cum_h1", "cum_h0"):
            due = np.array(expected[run.name]["simulated"][key])
            assert (np.abs(getattr(run, key) - due) < 4.5 * np.sqrt(due * (1 - due) / run.trials)).all()
