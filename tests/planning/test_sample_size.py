from pathlib import Path

import numpy as np
import pytest

import bfseq
from bfseq.engine import evaluation
from bfseq.model import limits
from bfseq.planning import schedules
from tests.helpers import study_of
from tests.planning.designs import posterior
from validation.support import clear_caches

SINGLE_ARM = bfseq.Proportion(null_rate=0.2)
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "targets", "rates"),
    [
        pytest.param(
            study_of(bfseq.Binary(control_rate=0.3), [10, 20], effect=1.7),
            {"effect": "h1"},
            (0.25, 0.35),
            marks=pytest.mark.long,
        ),
        (
            study_of(SINGLE_ARM, [10, 20], prior=bfseq.Point(location=0.45), effect=0.45),
            {"effect": "h1", "null": "h0"},
            None,
        ),
        pytest.param(
            study_of(SINGLE_ARM, [10, 25], effect=0.45, **posterior([{"effect": 0.2, "probability": 0.9}])),
            {"effect": "h1"},
            None,
            marks=pytest.mark.long,
        ),
        (study_of(bfseq.Mean(sd=1), [7, 20], effect=0.9), {"effect": "h1"}, None),
    ],
)
def test_the_search_with_alpha_finds_what_calibrating_every_size_finds(study, targets, rates):
    study = study.replace(scenarios=[*study.scenarios, bfseq.Scenario(name="null", effect=study.design.null_value)])
    wanted = {"alpha": 0.05, "control_rates": rates}
    result = bfseq.size(study, scenario=list(targets), evidence=list(targets.values()), probability=0.8, **wanted)
    schedule = schedules.proportional(study.design, 1000)
    for number in range(3, schedule.last):
        design = bfseq.calibrate(
            study.replace(design=study.design.replace(n=schedule.looks(number))), **wanted
        ).study.design
        figures = {name: bfseq.evaluate(design, effect=study.scenario(name)) for name in targets}
        if all(getattr(figures[name], f"cum_{ending}")[-1] >= 0.8 for name, ending in targets.items()):
            break
    assert result.study.design == design


@pytest.mark.parametrize("planned", [30, 300])
def test_a_search_across_a_routes_limit_names_the_route_of_its_answer(monkeypatch, planned):
    monkeypatch.setattr(limits, "MAX_LATTICE_CELLS", 61 * 61)
    clear_caches()
    study = study_of(bfseq.Binary(control_rate=0.5), [planned], effect=1.0)
    small, large, stuck = (
        bfseq.size(study, scenario="effect", evidence="h1", probability=probability, method=method)
        if method == "auto" or planned < 60
        else None
        for probability, method in [(0.4, "auto"), (0.9, "auto"), (0.9, "exact")]
    )
    assert (small.method, large.method) == ("exact", "asymptotic")
    for result in (small, large):
        figures = bfseq.evaluate(result.study.design, effect=1.0)
        assert (figures.method, figures.cum_h1[-1]) == (result.method, result.probability)
    if stuck:
        assert (stuck.reached, stuck.search_end, "tables of counts" in stuck.search_limit) == (False, 60, True)
    clear_caches()


def test_added_looks_share_the_earlier_ones(monkeypatch):
    evaluated, analytic = [], evaluation.analytic
    monkeypatch.setattr(evaluation, "analytic", lambda *arguments: evaluated.append(1) or analytic(*arguments))
    result = bfseq.size(
        study_of(bfseq.Mean(sd=1), [20, 21], k0=30), scenario="effect", evidence="h1", probability=0.9, step=1
    )
    assert len(evaluated) < 8 < len(result.n)
    design = result.study.design
    assert bfseq.evaluate(design.replace(n=design.n[:-1]), effect=0.5).cum_h1[-1] < 0.9 <= result.probability


def test_added_looks_cannot_win_back_what_has_stopped_the_other_way():
    study = study_of(bfseq.Mean(groups=1, sd=1), [5, 10], k0=2, effect=0.3)
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, step=5, max_n=200)
    assert not result.reached
    assert "No number of further looks can reach 90.0%" in result.summary()
    assert "may do better" not in result.summary()
