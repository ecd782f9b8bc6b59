"""Reports name the kind of design, the scale of a number and the cause of a problem."""

import pytest
from matplotlib.figure import Figure

import bfseq
from bfseq.report.plots import captioned
from bfseq.report.plots.design_plots import draw_boundaries
from bfseq.running import progress


def with_margin(margin=-0.1, alternative="greater", **endpoint):
    analysis = bfseq.Analysis(
        rule="posterior",
        prior=bfseq.Flat(),
        alternative=alternative,
        null_value=margin,
        success=[bfseq.Criterion(effect=margin, probability=[0.99995, 0.995, 0.978])],
        futility=[bfseq.Criterion(effect=margin, probability=0.5)],
    )
    design = bfseq.Design(
        endpoint=bfseq.Mean(sd=0.36, sd_known=True, **endpoint),
        analysis=analysis,
        n=[98, 196, 294],
        recruitment={"rate": 30, "delay": 1},
        units={"time": "months"},
    )
    scenarios = [bfseq.Scenario(name="equal", effect=0), bfseq.Scenario(name="null", effect=-0.1)]
    return bfseq.Study(design=design, scenarios=scenarios)


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("margin", "alternative", "groups", "is_named"),
    [(-0.1, "greater", 2, True), (0.1, "less", 2, True), (0.1, "greater", 2, False), (0.1, "less", 1, False)],
)
def test_non_inferiority_is_named_only_where_it_is_tested(margin, alternative, groups, is_named):
    text = bfseq.evaluate(with_margin(margin, alternative, groups=groups)).summary()
    assert ("show non-inferiority" in text) == ("non-inferiority margin is" in text) == is_named
    assert ("show benefit" in text) != is_named


def test_one_month_is_singular_and_zero_has_no_sign():
    text = words(bfseq.evaluate(with_margin()))
    assert "known 1 month after" in text
    assert "-0.000" not in text


def test_the_axis_shows_a_strict_first_boundary_beside_futility_at_the_null():
    design = with_margin().design
    regions = bfseq.evaluate(design, effect=0).boundaries
    _, top = draw_boundaries(Figure().subplots(), design, regions, on_effect=True).get_ylim()
    assert regions.looks[0][-1].effect_lower < top
    assert "beyond the axis" not in captioned.boundaries(design, regions, "").caption


def test_the_caption_says_that_a_far_boundary_is_left_out():
    analysis = bfseq.Analysis(prior=bfseq.Normal(scale=1), k1=[1e-90, 0.1, 0.1])
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1, sd_known=True), analysis=analysis, n=[50, 100, 150])
    assert "beyond the axis" in captioned.boundaries(design, bfseq.evaluate(design, effect=0).boundaries, "").caption


def test_size_shows_a_margin_with_the_wrong_sign():
    with pytest.raises(bfseq.InputError, match=r'every scenario lies in H0.*"greater".* is above 0\.1\.'):
        bfseq.size(with_margin(0.1), evidence="h1", probability=0.9)


def test_size_names_misleading_evidence_its_own_flag_for_alpha_and_the_size_being_tried(monkeypatch):
    labels = []
    monkeypatch.setattr(progress, "watcher", lambda label, share: labels.append(label))
    analysis = bfseq.Analysis(prior=bfseq.Normal(scale=1), k1=1 / 3, k0=2, alpha=0.001, binding=True)
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1, sd_known=True), analysis=analysis, n=[20, 40, 60])
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(name="small", effect=0.3)])
    found = bfseq.size(study, evidence="h1", probability=0.6, progress=True)
    wrong = bfseq.evaluate(found.study).scenarios[0].cum_h0[-1]
    assert f"{wrong:.1%} of studies end with misleading evidence: a stop for H0" in words(found)
    assert "run size again with --alpha 0.001 --binding" in words(found)
    assert f"Searching for the sample size: trying n = {found.max_n}" in labels


def test_a_sweep_names_the_scale_of_the_effect_in_print_only():
    swept = bfseq.sweep(bfseq.load("correlation"), vary={"effect": [0.2]}, method="asymptotic")
    assert "effect (Fisher z)" in words(swept)
    assert "--vary correlation=" in words(swept)
    assert swept.rows[0]["effect"] == 0.2


def test_a_design_without_stops_says_so_in_plain_words():
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1), analysis=bfseq.Analysis(prior=bfseq.Normal(scale=1)), n=[20])
    assert "stops neither for H1 nor for H0" in bfseq.evaluate(design, effect=0).summary()
