"""Every result prints, tabulates, summarises and plots."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import bfseq
from bfseq.model import numbers
from tests.helpers import HOSTILE, study_of
from validation import paper_figures

LABEL = "_$x^$ <b>[red]"
STUDY = bfseq.load("low-pv").replace(name=HOSTILE, scenarios=[bfseq.Scenario(name=LABEL, effect=1.1)])
COUNTS = pd.DataFrame({"group": [LABEL], "n": [24], "events": [18], "n_control": [26], "events_control": [15]})
RESULTS = {
    "evaluate": lambda: bfseq.evaluate(STUDY.design, effect=STUDY.scenarios[0]),
    "simulate": lambda: bfseq.simulate(STUDY.design, effect=STUDY.scenarios[0], trials=100),
    "validate": lambda: bfseq.validate(STUDY, trials=100),
    "size": lambda: bfseq.size(STUDY, scenario=LABEL, evidence="h1", probability=0.5, alpha=0.05),
    "calibrate": lambda: bfseq.calibrate(STUDY, alpha=0.05),
    "sweep": lambda: bfseq.sweep(STUDY, vary={"k0": [3, 10, "inf"], "k1": [0.1]}),
    "monitor": lambda: bfseq.monitor(STUDY, COUNTS),
    "record_baseline": lambda: bfseq.record_baseline(STUDY, file="base.json"),
    "check_baseline": lambda: (bfseq.record_baseline(STUDY, file="b.json"), bfseq.check_baseline(STUDY, file="b.json"))[
        1
    ],
    "dossier": lambda: bfseq.dossier(STUDY, out="d", trials=100),
}


@pytest.mark.parametrize("function", RESULTS)
def test_a_result_shows_itself(function):
    result = RESULTS[function]()
    assert len(repr(result).splitlines()) >= 3
    assert result.summary().endswith(".")
    assert len(result.to_frame()) >= 1
    assert "<b>" not in result._repr_html_()
    assert "<script" not in result._repr_html_()
    assert type(result).model_validate(result.to_dict()) == result
    if hasattr(result, "plot"):
        ax = Figure().subplots()
        assert result.plot(ax) is ax
        ax.figure.canvas.draw()
        ax.figure.savefig("plot.png")
        labels = " ".join(text.get_text() for text in ax.get_legend().get_texts())
        assert (LABEL in labels) == (function in ("size", "sweep", "monitor"))


def test_the_protocol_paragraph_has_the_design_and_its_figures(cli):
    paragraph = cli("design", "low-pv", "--summary").out
    for phrase in (
        "25, 50 and 75 per group",
        "BF01 \u2264 1/10",
        "BF01 \u2265 10",
        "84.0%",
        "2.84% (the type I error)",
        "47.9",
    ):
        assert phrase in paragraph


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


@pytest.mark.parametrize("name", bfseq.example())
def test_every_example_runs_through_the_commands(cli, name):
    assert cli("design", name, "--plot", "design.png").status == 0
    assert cli("simulate", name, "--trials", 200, "--plot", "simulated.pdf").status == 0
    assert cli("sweep", name, "--vary", "max_n=200", "--method", "asymptotic").status == 0
    assert cli("calibrate", name, "--alpha", 0.02, "--method", "asymptotic", "--json").json["type_i_error"] <= 0.02
    scenario = bfseq.load(name).scenarios[0].name
    sized = cli(
        "size",
        name,
        "--scenario",
        scenario,
        "--evidence",
        "h1",
        "--probability",
        0.05,
        "--method",
        "asymptotic",
        "--max-n",
        400,
        "--json",
    )
    assert sized.json["reached"] == (sized.status == 0)


def test_a_design_that_never_stops_can_be_plotted(cli):
    bfseq.save(study_of(bfseq.Mean(sd=1), [10], k1=0, k0=float("inf")), "never.toml")
    assert "never" in cli("design", "never.toml", "--plot", "never.svg").out
    assert cli("design", "never.toml", "--plot", "never.doc").status == 2


def test_the_papers_figures_are_drawn():
    paper_figures.main("figures")
    assert len(list(Path("figures").glob("*.png"))) == 5


def test_numbers_never_round_to_certainty_or_overflow():
    assert [numbers.percent(p) for p in (0, 1e-9, 1 - 1e-9, 1)] == ["0.00%", "<0.01%", ">99.99%", "100.00%"]
    assert numbers.bayes_factor(-836.05360698) == "1/1.24e+363"
