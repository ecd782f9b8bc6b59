"""On correct code the harness raises no more alarms than it says, and never passes on too little."""

from pathlib import Path

import pytest
from scipy import stats

import bfseq
from validation.support import SUITE, gathered, validate

LEVEL = 0.2  # high enough to measure


def assert_rate_is_within_level(design, trials, seeds):
    study = bfseq.load(SUITE / f"{design}.toml")
    alarms = sum(
        validate([study], trials=trials, seed=seed, false_alarm_rate=LEVEL).verdict == "fail" for seed in range(seeds)
    )
    print(f"\n{design}, {trials} trials: {alarms} alarms in {seeds} seeds at level {LEVEL}")
    assert alarms > 0, "a test that never rejects is not being measured"
    assert stats.binomtest(alarms, seeds, LEVEL, alternative="greater").pvalue > 0.001


@pytest.mark.long
def test_false_alarm_rate():
    assert_rate_is_within_level("mean-point-less", trials=500, seeds=250)


@pytest.mark.deep
@pytest.mark.parametrize(
    ("design", "trials"),
    [("mean-single-look", 5000), ("t-jzs-greater", 5000), ("binary-rare", 2000), ("proportion-two-stage", 40)],
)
def test_false_alarm_rate_on_other_designs(design, trials):
    assert_rate_is_within_level(design, trials, seeds=1000)


@pytest.mark.parametrize("trials", [1, 30, 2000])
def test_too_few_trials_are_inconclusive_and_the_number_named_is_enough(trials):
    result = bfseq.validate("low-pv", trials=trials)
    assert result.verdict == "inconclusive"
    assert bfseq.validate("low-pv", trials=result.designs[0].scenarios[0].trials_needed).verdict == "pass"


@pytest.mark.deep
@pytest.mark.parametrize("design", ["mean", "binary", "welch"])
def test_false_alarm_rate_of_a_dossier(design):
    file, seeds = Path(__file__).with_name("mutants") / "designs" / f"{design}.toml", 150
    runs = (gathered(file, trials=2000, seed=seed, false_alarm_rate=LEVEL) for seed in range(seeds))
    alarms = sum(run.verdict == "fail" for run in runs)
    print(f"\ndossier of {design}: {alarms} alarms in {seeds} seeds at level {LEVEL}")
    assert stats.binomtest(alarms, seeds, LEVEL, alternative="greater").pvalue > 0.001
