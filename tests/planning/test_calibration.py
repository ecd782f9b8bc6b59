import math
import re

import numpy as np
import pytest

import bfseq
from bfseq.model.design import with_analysis, with_endpoint
from tests.helpers import write


@pytest.mark.parametrize(("flags", "k10"), [([], 5.8935), (["--binding"], 5.8831)])
def test_calibrating_the_five_look_design(cli, flags, k10):
    result = cli("calibrate", "jzs-5-looks", "--alpha", 0.025, *flags, "--out", "held.toml", "--json").json
    assert 1 / result["k1"] == pytest.approx(k10, abs=1e-4)
    design = bfseq.load("held.toml").design
    read_back = bfseq.evaluate(design if flags else with_analysis(design, k0=math.inf), effect=0).cum_h1[-1]
    assert 0.025 - 1e-7 < read_back == result["type_i_error"] <= 0.025


def test_calibrating_counts_over_a_range_of_control_rates():
    result = bfseq.calibrate(bfseq.load("low-pv"), alpha=0.025, control_rates=(0.2, 0.8))

    def worst(k1):
        design = with_analysis(result.study.design, k1=k1, k0=math.inf)
        return max(
            bfseq.evaluate(with_endpoint(design, control_rate=rate / 100), effect=0).cum_h1[-1]
            for rate in range(20, 81)
        )

    assert worst(result.k1) <= result.type_i_error <= 0.025 < worst(result.k1 * (1 + 1e-5))


def test_calibrating_a_directional_null_keeps_the_shape_of_per_look_thresholds():
    result = bfseq.calibrate(bfseq.load("single-arm"), alpha=0.05, binding=True)
    assert result.k1[0] == 0
    assert bfseq.evaluate(result.study.design, effect=0.2).cum_h1[-1] == result.type_i_error <= 0.05


@pytest.mark.parametrize("name", ["single-arm", "low-pv"])
def test_the_threshold_in_a_protocol_paragraph_has_the_stated_error(name):
    """With counts, k1 lies just below a step in the error, which rounding would cross."""
    result = bfseq.calibrate(bfseq.load(name), alpha=0.05)
    top, bottom = re.search(r"for H1 at BF01 \u2264 \D*([\d.]+)(?:/([\d.]+))?", result.summary()).groups("1")
    k1 = [float(top) / float(bottom) * (planned > 0) for planned in result.study.design.k1]
    design = with_analysis(result.study.design, k1=k1, k0=math.inf)
    assert bfseq.evaluate(design, effect=design.null_value).cum_h1[-1] == result.type_i_error


def test_an_alpha_that_any_threshold_holds_is_said_to():
    assert bfseq.calibrate(bfseq.load("jzs-5-looks"), alpha=0.9, method="asymptotic").limited


def test_the_design_file_itself_is_never_overwritten(cli):
    file = write("mine.toml", bfseq.example("low-pv"))
    assert cli("calibrate", file, "--alpha", 0.025, "--out", file).status == 2
    assert file.read_text() == bfseq.example("low-pv")


def test_classical_boundaries():
    design = bfseq.load("jzs-5-looks").design
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="pocock"), 2.41318, atol=5e-6)
    expected = [4.561742, 3.225639, 2.633723, 2.280871, 2.040073]
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="obrien-fleming"), expected, atol=1e-6)
