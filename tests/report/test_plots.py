import math
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import bfseq
from bfseq.report.plots.design_plots import draw_boundaries
from tests.helpers import study_of
from validation import paper_figures


def test_plots_draw_the_results_own_numbers():
    design = bfseq.load("jzs-5-looks").design
    result = bfseq.evaluate(design, effect=0.5)
    assert bfseq.plots.stop_probabilities(result).lines[0].get_ydata().tolist() == result.cum_h1.tolist()
    curve = bfseq.plots.effect_curve(design, Figure().subplots(), effects=[0.5, 0])
    assert curve.lines[0].get_ydata()[1] == pytest.approx(result.cum_h1[-1], abs=2 * result.numerical_error)
    assert bfseq.plots.boundaries(result, Figure().subplots(), classical_alpha=0.025).lines[
        0
    ].get_ydata() == pytest.approx(2.41318, abs=1e-5)
    bars = bfseq.plots.n_distribution(result, Figure().subplots()).collections[0].get_paths()
    assert [bar.vertices[:, 1].max() for bar in bars] == pytest.approx(result.stop_h1)


def test_a_design_that_never_stops_can_be_plotted(cli):
    bfseq.save(study_of(bfseq.Mean(sd=1), [10], k1=0, k0=float("inf")), "never.toml")
    assert "never" in cli("design", "never.toml", "--plot", "never.svg").out
    assert cli("design", "never.toml", "--plot", "never.doc").status == 2


def test_the_papers_figures_are_drawn():
    paper_figures.main("figures")
    assert len(list(Path("figures").glob("*.png"))) == 5


def test_an_axis_of_effects_is_on_the_readers_scale():
    ax = bfseq.plots.effect_curve(bfseq.load("low-pv").design, Figure().subplots(), effects=[0, math.log(3)])
    assert (ax.get_xlabel(), ax.get_xscale()) == ("True odds ratio", "log")
    assert ax.lines[0].get_xdata() == pytest.approx([1, 3])
    assert "2" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_legend_covers_no_line_and_stays_on_the_page(layout):
    study = bfseq.load("low-pv")
    result = bfseq.evaluate(study, effect=0)
    sweep = bfseq.sweep(study, vary={"k0": [3, 10], "k1": [0.1, 0.2, 0.3]}, method="asymptotic")
    for draw in (result.plot, sweep.plot, lambda ax: bfseq.plots.boundaries(result, ax, classical_alpha=0.025)):
        ax = draw(Figure(layout=layout).subplots())
        ax.figure.draw_without_rendering()
        legend, page = ax.get_legend().get_window_extent(), ax.figure.bbox
        assert not legend.overlaps(ax.bbox)
        assert page.contains(*legend.min)
        assert page.contains(*legend.max)


def test_the_effects_axis_reaches_the_boundaries_around_a_moved_null():
    prior = bfseq.Point(location=0.0)
    study = study_of(bfseq.Mean(sd=1), [400, 800, 1200], prior=prior, null_value=-0.2, k1=1 / 100, k0=10)
    regions = bfseq.evaluate(study.design, effect=0).boundaries
    bottom, top = draw_boundaries(Figure().subplots(), study.design, regions, on_effect=True).get_ylim()
    assert all(bottom < part.effect_upper < top for look in regions.looks for part in look[:-1])


def test_a_plot_of_a_whole_study_asks_for_one_scenario():
    with pytest.raises(bfseq.InputError, match=r"scenarios\[0\]"):
        bfseq.plots.boundaries(bfseq.evaluate(bfseq.load("low-pv")))


def test_boundaries_too_far_for_an_axis_of_ratios_leave_a_plain_view():
    criteria = [bfseq.Criterion(effect=0.6, probability=0.975)]
    analysis = bfseq.Analysis(rule="posterior", prior=bfseq.Moment(scale=0.02), alternative="greater", success=criteria)
    design = bfseq.Design(endpoint=bfseq.Survival(), analysis=analysis, n=[4])
    ax = draw_boundaries(Figure().subplots(), design, bfseq.evaluate(design, effect=0).boundaries, on_effect=True)
    assert 1 in ax.get_yticks()
