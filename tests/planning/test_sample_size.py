from pathlib import Path

import numpy as np
import pytest

import bfseq
from bfseq.planning import schedules
from tests.helpers import study_of

PEAKED = study_of(
    bfseq.Mean(groups=1, sd=1),
    [100],
    prior=bfseq.Normal(location=0.2, scale=0.3),
    alternative="greater",
    effect=bfseq.Normal(location=-0.2, scale=0.3),
)


@pytest.mark.parametrize(
    ("method", "scenario", "evidence", "n"),
    [
        ("asymptotic", "effect", "h1", 102),
        ("asymptotic", "null", "h0", 87),
        ("exact", "effect", "h1", 99),
        ("exact", "null", "h0", 90),
    ],
)
def test_low_pv_sample_sizes(cli, method, scenario, evidence, n):
    run = cli(
        "size",
        "low-pv",
        "--scenario",
        scenario,
        "--evidence",
        evidence,
        "--probability",
        0.9,
        "--method",
        method,
        "--out",
        "sized.toml",
        "--json",
    )
    assert (run.status, run.json["n"]) == (0, [n // 3, 2 * n // 3, n])
    read_back = {s["name"]: s for s in cli("design", "sized.toml", "--method", method, "--json").json["scenarios"]}
    assert read_back[scenario][f"cum_{evidence}"][-1] == run.json["probability"] >= 0.9


def test_several_targets_must_all_be_met():
    result = bfseq.size(bfseq.load("low-pv"), scenario=["null", "effect"], evidence=["h0", "h1"], probability=0.9)
    assert result.n[-1] == 99
    assert result.probability == min(target.probability for target in result.targets) >= 0.9


def test_a_saw_tooth_that_falls_below_the_target_again():
    result = bfseq.size(bfseq.load("low-pv"), scenario="null", evidence="h0", probability=0.895)
    assert (result.n[-1], result.falls_below_at) == (84, 87)


def test_a_probability_that_peaks(cli):
    def at(n):
        return bfseq.evaluate(PEAKED.design.replace(n=[n]), effect=PEAKED.scenarios[0]).cum_h0[-1]

    first = bfseq.size(PEAKED, scenario="effect", evidence="h0", probability=0.8)
    assert first.n == (182,)
    assert at(first.falls_below_at) < 0.8 <= at(first.falls_below_at - 1)
    narrowly = bfseq.size(PEAKED, scenario="effect", evidence="h0", probability=at(273))
    assert (narrowly.reached, narrowly.n) == (True, (273,))
    bfseq.save(PEAKED, "peaked.toml")
    run = cli(
        "size",
        "peaked.toml",
        "--scenario",
        "effect",
        "--evidence",
        "h0",
        "--probability",
        0.81,
        "--out",
        "no.toml",
        "--json",
    )
    assert (run.status, run.json["n"], Path("no.toml").exists()) == (1, [274], False)
    assert run.json["probability"] == pytest.approx(0.80176, abs=5e-6)


@pytest.mark.parametrize(
    ("study", "step"),
    [
        (study_of(bfseq.TTest(), [10, 25, 60], n_control=[5, 12, 30], effect=0.9), None),
        (study_of(bfseq.Mean(sd=1), [13, 20, 47]), None),
        (study_of(bfseq.Mean(sd=1), [20, 25, 30], k0=10), 5),
        (study_of(bfseq.Binary(control_rate=0.1), [40, 80], n_control=[20, 40], effect=1.8), None),
        (study_of(bfseq.Proportion(null_rate=0.2), [17, 37], prior=bfseq.Beta(a=1, b=1), effect=0.4, k0=30), None),
    ],
)
def test_the_search_finds_what_trying_every_size_finds(study, step):
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.8, step=step)
    schedule = schedules.stepped(study.design, step, 1000) if step else schedules.proportional(study.design, 1000)
    for number in range(1, schedule.last):
        try:
            design = schedules.with_looks(study.design, schedule.looks(number))
        except bfseq.InputError:
            continue
        if bfseq.evaluate(design, effect=study.scenarios[0]).cum_h1[-1] >= 0.8:
            break
    assert result.study.design == design


def test_allocation_and_equal_steps_are_kept():
    result = bfseq.size(
        study_of(bfseq.Mean(sd=1), [30, 45, 60], n_control=[20, 30, 40]),
        scenario="effect",
        evidence="h1",
        probability=0.8,
    )
    assert len(set(np.diff(result.n))) == 1
    assert [2 * n for n in result.n] == [3 * n for n in result.n_control]


def test_size_with_alpha_holds_alpha_and_reaches_the_power():
    study = study_of(bfseq.Mean(sd=1), [50], alternative="greater")
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, alpha=0.025)
    # With one look this is the z-test: 2 (1.96 + 1.2816)^2 / 0.25 = 84.06.
    assert result.n == (85,)
    assert result.type_i_error == pytest.approx(0.025, abs=1e-7)
