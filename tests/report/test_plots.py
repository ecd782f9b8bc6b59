from pathlib import Path

import pytest
from matplotlib.figure import Figure

import bfseq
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
