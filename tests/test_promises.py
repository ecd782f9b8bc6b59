"""What has been released keeps working: names, arguments, flags, JSON keys and stored files.

The files in samples/ stand for what users have stored. They are never regenerated; a new format adds its own, and so
does a release that stores new things in an existing format.
"""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bfseq
from bfseq.files.designs.json_format import study_as_json
from bfseq.files.stored import read_record
from bfseq.harness.differences import ABSENT, differences
from bfseq.model.results.baseline import Baseline
from bfseq.model.results.comparing import OutsideComparison
from bfseq.model.results.dossier import Dossier
from bfseq.model.results.monitoring import Monitoring
from bfseq.model.results.tally import Tally
from bfseq.model.results.validation import Validation
from bfseq.model.version import RESULT_FORMAT
from tests.helpers import ROOT, write
from tests.surface import PINNED, surface

SAMPLES = ROOT / "tests" / "samples"
OF_1_3 = SAMPLES / "release-1.3.0"


@pytest.fixture(params=range(1, RESULT_FORMAT + 1))
def samples(request):
    return SAMPLES / f"format-{request.param}"


def test_the_public_surface_is_as_pinned():
    pinned, current = set(PINNED.read_text().splitlines()), surface()
    # An argument that was required may gain a default.
    without_defaults = {re.sub(r" = .*\)$", ")", line) for line in current}
    without_defaults |= {f"{line} (required)" for line in current}
    assert sorted(pinned - current - without_defaults) == [], "released, and must keep working"
    assert sorted(current - pinned) == [], "new: if it is meant to be public for good, run `python -m tests.surface`"


def test_a_stored_design_file_opens_whole(samples):
    stored = json.loads((samples / "results.json").read_text())["designs"][0]["study"]
    assert bfseq.load(samples / "design.toml") == bfseq.Study.model_validate(stored)


def test_stored_results_open_whole(samples):
    stored = json.loads((samples / "results.json").read_text())
    assert read_record(samples / "results.json", Validation).to_dict() == stored


def test_a_stored_baseline_still_holds(samples):
    assert bfseq.check_baseline(samples / "design.toml", file=samples / "baseline.json").verdict == "pass"


def test_what_was_stored_of_an_outside_engine_opens_whole():
    samples, engine = SAMPLES / "format-2", [sys.executable, ROOT / "tests" / "mock_engine.py"]
    check = bfseq.check_baseline(samples / "one-arm.toml", file=samples / "engine-baseline.json", engine=engine)
    stored = json.loads((samples / "comparison.json").read_text())
    assert check.verdict == "pass"
    assert read_record(samples / "comparison.json", OutsideComparison).to_dict() == stored


def test_a_stored_checkpoint_opens(samples):
    assert Tally.model_validate(json.loads((samples / "checkpoint.json").read_text())["tally"]).trials == 2000


@pytest.mark.slow
def test_a_stored_dossier_verifies_and_a_newer_one_is_refused_by_name(cli, samples):
    with zipfile.ZipFile(samples / "dossier.zip") as archive:
        archive.extractall("dossier")
    result = bfseq.verify("dossier")
    assert result.differences == ()
    assert any("has no list of checks" in note for note in result.notes) == (samples.name == "format-1")
    write("dossier/manifest.json", re.sub(r'"format": \d', '"format": 99', Path("dossier/manifest.json").read_text()))
    run = cli("verify", "dossier")
    assert (run.status, "newer than format 2" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("results", Validation), ("monitoring", Monitoring), ("baseline", Baseline), ("comparison", OutsideComparison)],
)
def test_results_of_1_3_open_whole_and_print(name, kind):
    result = read_record(OF_1_3 / f"{name}.json", kind)
    assert result.to_dict() == json.loads((OF_1_3 / f"{name}.json").read_text(encoding="utf-8"))
    assert str(result)


def test_design_files_of_1_3_open_whole():
    stored = read_record(OF_1_3 / "results.json", Validation).designs
    assert [bfseq.load(OF_1_3 / name) for name in ("predictive.toml", "follow-up.toml")] == [d.study for d in stored]
    assert all((stored[1].study.data, stored[1].study.design.predictive, stored[1].study.design.follow_up))


@pytest.mark.parametrize(
    ("source", "name"), [("predictive.toml", "engine-design.json"), ("follow-up.toml", "engine-design-follow-up.json")]
)
def test_version_2_of_the_design_for_an_outside_engine_opens_whole_and_only_gains_keys(source, name):
    stored = json.loads((OF_1_3 / name).read_text())
    assert stored["format"] == 2
    for file in (source, name):
        today = json.loads(study_as_json(bfseq.load(OF_1_3 / file)))
        assert [path for path, before, _ in differences(stored, today) if before != ABSENT] == []


def test_a_baseline_of_1_3_still_holds():
    assert bfseq.check_baseline(OF_1_3 / "predictive.toml", file=OF_1_3 / "baseline.json").verdict == "pass"


def test_a_committees_look_of_1_3_is_reached_again():
    stored = read_record(OF_1_3 / "monitoring.json", Monitoring)
    study = bfseq.load(write("design.toml", stored.report.design_file))
    again = bfseq.monitor(study, OF_1_3 / "follow-up.csv", cut_off=stored.report.cut_off)
    (path,), (before,) = again.comparisons, stored.comparisons
    assert (path.decision, [look.n for look in path.looks]) == (before.decision, [look.n for look in before.looks])
    assert (again.rows.read, again.groups[0].events) == (7, 1)


@pytest.mark.long
def test_a_dossier_of_1_3_opens_whole_and_verifies():
    with zipfile.ZipFile(OF_1_3 / "dossier.zip") as archive:
        archive.extractall("dossier")
    results = Path("dossier/results.json")
    assert read_record(results, Dossier).to_dict() == json.loads(results.read_text(encoding="utf-8"))
    result = bfseq.verify("dossier")
    assert (result.differences, result.simulation, result.pass_withdrawn) == ((), "statistical", False)


def test_the_design_command_loads_no_heavy_library():
    code = (
        "import sys, bfseq.cli.main as m\ntry: m.main(['design', 'low-pv'])\nfinally: print(*sys.modules, "
        "file=sys.stderr)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    assert not {"pandas", "statsmodels", "matplotlib", "scipy.stats", "scipy.optimize", "joblib"} & set(loaded)


@pytest.mark.parametrize(
    "layer", ["harness", "planning", "monitoring", "files", "report", "workflows", "dossiers", "cli"]
)
def test_no_layer_above_the_engine_branches_on_the_endpoint(layer):
    names = ("Mean", "TTest", "Binary", "Estimate", "Proportion", "Survival", "Correlation")
    for file in (ROOT / "src" / "bfseq" / layer).rglob("*.py"):
        imports = [line for line in file.read_text().splitlines() if line.startswith("from bfseq.model.endpoints")]
        if file.name != "self_test.py":  # it declares two designs of its own
            assert not any(name in line.replace(",", " ").split() for line in imports for name in names), file
        if file.name != "kinds.py":  # users choose random designs by the endpoint's name
            assert "endpoint.type" not in file.read_text(), file
