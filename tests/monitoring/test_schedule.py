"""Looks that were not held as planned, and stops for H0 that were not obeyed."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from tests.helpers import study_of, write

RNG = np.random.default_rng(2)
ROWS = pd.DataFrame({"group": ["drug", "control"] * 45, "outcome": RNG.normal(0, 1, 90) + np.tile([0.3, 0], 45)})
STUDY = study_of(bfseq.Mean(sd=1), [20, 40, 60], alternative="greater", k1=[0.01, 0.02, 0.1], k0=[30, 20, 3])
PAST_FUTILITY = pd.DataFrame({"n": [100, 200, 300], "estimate": [0.01, 0.12, 0.2], "se": [0.1, 0.07, 0.058]})
FUTILITY_STUDY = study_of(bfseq.Estimate(unit_sd=1), [100, 200, 300], prior=bfseq.Normal(scale=0.5))


def type_i_error(design, n, **analysis):
    held = design.replace(n=n, analysis=design.analysis.replace(**analysis))
    return bfseq.evaluate(held, effect=design.null_value).cum_h1[-1]


def test_without_the_looks_held_a_cut_is_called_reconstructed():
    result = bfseq.monitor(STUDY, ROWS)
    assert [(look.n, look.reconstructed) for look in result.comparisons[0].looks] == [
        (20, True),
        (40, True),
        (45, False),
    ]
    assert "Reconstructed from the first rows of the data, at the planned sizes: looks 1, 2" in result.summary()
    assert result.type_i_error is None


def test_a_stop_that_was_reconstructed_says_so_in_its_own_line():
    rows = pd.DataFrame({"outcome": [2.0] * 25})
    study = study_of(bfseq.Mean(groups=1, sd=1), [20, 40])
    assert (
        "stop for H1 at look 1 (20 observations, reconstructed from later data)" in bfseq.monitor(study, rows).summary()
    )
    assert "econstructed" not in bfseq.monitor(study, rows, looks=[25]).summary()


def test_the_looks_held_are_analysed_and_later_rows_are_not():
    result = bfseq.monitor(STUDY, ROWS, looks=[24, 38])
    (path,) = result.comparisons
    means = [ROWS[: 2 * n].groupby("group").outcome.mean() for n in (24, 38)]
    assert [look.estimate for look in path.looks] == pytest.approx([mean.drug - mean.control for mean in means])
    assert not any(look.reconstructed or look.as_planned for look in path.looks)
    assert "after the last look in --looks: 14 observations" in path.notes[0]
    assert result.type_i_error == pytest.approx(type_i_error(STUDY.design, [24, 38, 60], k0=math.inf), abs=1e-9)
    assert path.actual_looks.as_planned == pytest.approx(type_i_error(STUDY.design, [20, 40, 60], k0=math.inf))


def test_a_planned_look_that_was_overtaken_is_dropped_with_its_thresholds():
    study = STUDY.replace(design=STUDY.design.replace(analysis=STUDY.design.analysis.replace(binding=True)))
    result = bfseq.monitor(study, ROWS, looks=[43])
    assert result.comparisons[0].actual_looks.n == (43, 60)
    assert result.type_i_error == pytest.approx(type_i_error(study.design, [43, 60], k1=[0.01, 0.1], k0=[30, 3]))


@pytest.mark.parametrize(
    ("endpoint", "analysis"),
    [
        (bfseq.TTest(), {}),
        (bfseq.Binary(control_rate=0.4), {}),
        (bfseq.Mean(sd_known=False), {"alternative": "less"}),
    ],
)
def test_the_type_i_error_is_that_of_the_design_with_those_looks(endpoint, analysis):
    study = study_of(endpoint, [20, 40], **analysis)
    rows = ROWS.assign(outcome=(ROWS.outcome > 0).astype(int))
    result = bfseq.monitor(study, rows, looks=[12, 25, 33])
    design = study.design
    if result.comparisons[0].actual_looks.at_observed_se:
        sd = result.comparisons[0].looks[-1].se * math.sqrt(33 / 2)
        design = design.replace(endpoint=endpoint.replace(sd=sd))
    assert result.type_i_error == pytest.approx(type_i_error(design, [12, 25, 33, 40], k0=math.inf), abs=1e-7)


def test_summaries_are_looks_as_held():
    study = study_of(bfseq.TTest(), [20, 40], k0=math.inf)
    result = bfseq.monitor(study, pd.DataFrame({"n": [17], "n_control": [22], "t": [1.0]}))
    held = study.design.replace(n=[17, 40], n_control=[22, 40])
    assert result.type_i_error == pytest.approx(bfseq.evaluate(held, effect=0).cum_h1[-1], abs=1e-7)
    unsized = bfseq.monitor(study, pd.DataFrame({"n": [17], "t": [1.0]}), looks=[17])
    assert unsized.comparisons[0].actual_looks.n == (17, 40)


def test_listed_standard_errors_give_way_to_those_observed():
    study = study_of(bfseq.Estimate(se=[0.3, 0.2]), [10, 20], k0=math.inf)
    result = bfseq.monitor(study, pd.DataFrame({"estimate": [0.1], "se": [0.25]}), looks=[14])
    held = study.design.replace(endpoint=bfseq.Estimate(se=[0.25, 0.2]))
    assert result.type_i_error == pytest.approx(bfseq.evaluate(held, effect=0).cum_h1[-1], abs=1e-9)


def test_unequal_groups_keep_their_ratio_and_a_short_last_look_is_final():
    study = study_of(bfseq.Mean(sd=5), [20, 44], n_control=[10, 22], k0=math.inf)
    (path,) = bfseq.monitor(study, ROWS, looks=[24, 40]).comparisons
    assert [(look.n, look.n_control) for look in path.looks] == [(24, 12), (40, 20)]
    assert path.decision == "inconclusive"
    assert any("taken as the final analysis" in note for note in path.notes)


def test_a_late_survival_look_takes_all_its_events(cli):
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"arm": ["drug", "control"] * 20, "entry": rng.random(40), "time": rng.exponential(1, 40)})
    data = write("trial.csv", rows.assign(event=np.arange(40) < 32).to_csv(index=False))
    text = '[endpoint]\ntype = "survival"\n[analysis]\nprior = { family = "normal", scale = 0.5 }\nk1 = 0.1\nk0 = inf\n'
    design = write("design.toml", text + "[looks]\nn = [26, 64]\n")
    run = cli("monitor", design, data, "--looks", "32", "--json")
    assert run.status == 0, run.err
    result = run.json
    assert [look["n"] for look in result["comparisons"][0]["looks"]] == [32]
    assert result["type_i_error"] == pytest.approx(type_i_error(bfseq.load(design).design, [32, 64]), abs=1e-9)
    assert "after the last look in --looks: 2 events" in cli("monitor", design, data, "--looks", "30").out


@pytest.mark.parametrize(
    ("data", "looks", "words"),
    [
        (ROWS, [30, 20], "must rise"),
        (ROWS, [], "must have 1 to"),
        (ROWS, [20.5], "whole number"),
        (ROWS, [20, 50], "must not go past the data"),
        (ROWS, [10, 20, 30, 40], "gives k1 for each look"),
        (pd.DataFrame({"n": [20], "estimate": [0.1], "se": [0.3]}), [22], "must be those of the summaries"),
        (pd.DataFrame({"n": [20], "estimate": [0.1], "se": [0.3]}), [20, 40], "must be those of the summaries"),
    ],
)
def test_looks_that_cannot_be_honoured_are_refused(data, looks, words):
    with pytest.raises(bfseq.InputError, match=words):
        bfseq.monitor(STUDY, data, looks=looks)


def test_a_stop_for_h0_that_was_not_obeyed_is_passed():
    (obeyed,) = bfseq.monitor(FUTILITY_STUDY, PAST_FUTILITY).comparisons
    (passed,) = bfseq.monitor(FUTILITY_STUDY, PAST_FUTILITY, non_binding=True).comparisons
    assert [(path.decision, path.stopped_at) for path in (obeyed, passed)] == [("h0", 1), ("h1", 3)]
    assert "give --non-binding" in obeyed.notes[-1]
    assert "stop for H0 at look 1 was not obeyed" in passed.notes[-1]
    assert obeyed.adjusted.p_value == pytest.approx(stats.norm.sf(0.1))


def test_a_stop_for_h0_at_the_latest_look_stands_with_a_forecast_of_going_on():
    (path,) = bfseq.monitor(FUTILITY_STUDY, PAST_FUTILITY[:1], non_binding=True).comparisons
    assert (path.decision, len(path.forecasts)) == ("h0", 2)
    assert bfseq.monitor(FUTILITY_STUDY, PAST_FUTILITY[:2], non_binding=True).comparisons[0].decision == "continue"


def test_passing_a_stop_that_binds_voids_its_part_in_the_figures():
    design = FUTILITY_STUDY.design.replace(analysis=FUTILITY_STUDY.design.analysis.replace(binding=True))
    (path,) = bfseq.monitor(design, PAST_FUTILITY, non_binding=True).comparisons
    assert "may now exceed alpha" in path.notes[-1]
    assert path.adjusted == bfseq.monitor(FUTILITY_STUDY, PAST_FUTILITY, non_binding=True).comparisons[0].adjusted


def test_random_orders_honour_both_options():
    """Ten responses and ten failures: every order ends at the same count, whatever it crossed on the way."""
    study = study_of(bfseq.Proportion(null_rate=0.2), [4, 20], prior=bfseq.Point(location=0.5), k1=[0, 0.1], k0=2)
    rows = pd.DataFrame({"outcome": [0, 1] * 10})

    def share_for_h0(**options):
        return bfseq.monitor(study, rows, permutations=2000, **options).comparisons[0].permutations.h0

    assert share_for_h0(non_binding=True) == 0
    for held in (4, 2):  # H0 needs no response among so few
        chance = stats.hypergeom.pmf(0, 20, 10, held)
        assert share_for_h0(looks=[held]) == pytest.approx(chance, abs=4 * math.sqrt(chance / 2000))


def test_cautions_speak_only_of_the_looks_held():
    """No one on the drug has an event, so the Cox estimate is infinite at every look."""
    rows = pd.DataFrame({"arm": ["drug", "control"] * 12, "entry": 0, "time": np.arange(1.0, 25), "event": [0, 1] * 12})
    (path,) = bfseq.monitor(study_of(bfseq.Survival(), [4, 8]), rows, looks=[5]).comparisons
    assert any(note.startswith("At look 1 one group has no event") for note in path.notes)


def test_alpha_is_held_over_its_control_rates_at_the_looks_held():
    endpoint = bfseq.Binary(control_rate=0.2, control_rate_range=[0.15, 0.5])
    study = study_of(endpoint, [20, 40], alternative="greater", alpha=0.001)
    counts = pd.DataFrame({"n": [26], "events": [8], "n_control": [26], "events_control": [5]})
    result = bfseq.monitor(study, counts)
    found = result.comparisons[0].actual_looks
    errors = [
        type_i_error(study.design.replace(endpoint=endpoint.replace(control_rate=rate)), [26, 40], k0=math.inf)
        for rate in (found.worst_at, *np.linspace(0.15, 0.5, 15))
    ]
    assert found.worst == pytest.approx(errors[0]) == pytest.approx(max(errors))
    assert found.worst > found.type_i_error
    assert "It exceeds alpha" in result.summary()


@pytest.mark.parametrize(("se", "pointed_out"), [(1.0, True), (0.01, True), (0.13, False)])
def test_a_standard_error_far_from_the_plan_is_pointed_out(se, pointed_out):
    result = bfseq.monitor(FUTILITY_STUDY, pd.DataFrame({"n": [100], "estimate": [0.1], "se": [se]}))
    assert ("not an SD or a variance" in result.summary()) == pointed_out
