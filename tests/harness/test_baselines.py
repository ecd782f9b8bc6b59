import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bfseq
from bfseq.files.stored import read_record
from bfseq.model.results.baseline import Baseline
from tests.helpers import ROOT, edited, study_of, write
from validation.faults import FAULTS, planted


def test_designs_of_every_kind_are_recorded_by_the_routes_that_they_have():
    arms = bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=2, b=2))
    studies = [study_of(bfseq.Binary(control_rate=0.3), [8, 16], prior=arms), "posterior-criteria", "survival"]
    designs = bfseq.record_baseline(studies, file="base.json").designs
    methods = [{route.method for route in design.routes} for design in designs]
    assert methods == [{"exact"}, {"exact", "asymptotic"}, {"refined", "asymptotic"}]
    assert bfseq.check_baseline(studies, file="base.json").verdict == "pass"
    stored = json.loads(Path("base.json").read_text())
    stored["designs"][2]["routes"][1]["figures"]["expected_duration"][0] += 1
    write("base.json", json.dumps(stored))
    assert bfseq.check_baseline(studies, file="base.json").designs[2].drifts[0].figure == "expected_duration"


def test_a_baseline_from_before_an_endpoint_had_a_better_route_still_holds():
    file = ROOT / "tests" / "samples" / "format-1" / "baseline-asymptotic.json"
    studies = [design.study for design in read_record(file, Baseline).designs]
    assert [study.design.endpoint.type for study in studies] == ["survival", "correlation"]
    assert bfseq.check_baseline(studies, file=file).verdict == "pass"


class TestBaseline:
    @pytest.fixture(autouse=True)
    def _recorded(self, cli):
        write("design.toml", bfseq.example("jzs-5-looks"))
        assert (
            cli("baseline", "record", "design.toml", "low-pv", "--file", "base.json", "--json").json["verdict"]
            == "pass"
        )

    def check(self, cli, *files):
        return cli(
            "baseline", "check", *(files or ["design.toml"]), "--file", "base.json", "--junit", "junit.xml", "--json"
        )

    def test_prose_and_file_names_may_change(self, cli):
        run = self.check(cli, edited("jzs-5-looks", "5 looks", "five looks", "renamed.toml"))
        assert (run.status, run.json["verdict"], run.json["not_checked"]) == (0, "pass", ["low-pv"])

    def test_a_changed_design_is_told_from_a_changed_engine(self, cli):
        edited("jzs-5-looks", "k0 = 6", "k0 = 7")
        run = self.check(cli)
        assert (run.status, run.json["designs"][0]["status"]) == (1, "design changed")
        assert run.json["designs"][0]["design_changes"] == ["analysis.k0: 6.0 became 7.0"]
        with planted(next(fault for fault in FAULTS if "degree of freedom" in fault.name)):
            assert self.check(cli).json["designs"][0]["status"] == "design and engine changed"

    def test_a_figure_that_moved_is_named_with_its_tolerance(self, cli):
        stored = json.loads(Path("base.json").read_text())
        stored["designs"][0]["routes"][0]["figures"]["cum_h1"][2] += 1e-7
        write("base.json", json.dumps(stored))
        (design,) = self.check(cli).json["designs"]
        (drift,) = design["drifts"]
        assert (design["status"], drift["figure"], drift["look"]) == ("engine changed", "cum_h1", 3)
        assert drift["tolerance"] < 1e-8
        assert "cum_h1 at look 3" in ElementTree.parse("junit.xml").find("*/*/failure").text
        assert "a change of -1.00e-07" in cli("baseline", "check", "design.toml", "--file", "base.json").out

    def test_an_unrecorded_design_fails(self, cli):
        assert self.check(cli, "single-arm").json["designs"][0]["status"] == "not recorded"

    @pytest.mark.parametrize("content", ["", "[1]", '{"format": 1}', '{"format": 99}', "{"])
    def test_a_file_that_is_no_baseline_is_refused(self, cli, content):
        write("base.json", content)
        assert self.check(cli).status == 2

    def test_recording_keeps_the_other_designs_unless_told_to_replace_them(self, cli):
        def recorded(*arguments):
            run = cli("baseline", "record", *arguments, "--file", "base.json")
            assert run.status == 0
            return [design.label for design in read_record(Path("base.json"), Baseline).designs], run.out

        before = Path("base.json").read_bytes()
        recorded("design.toml", "low-pv")
        assert Path("base.json").read_bytes() == before
        labels, said = recorded("single-arm")
        assert (labels, "Kept" in said) == (["single-arm", "design", "low-pv"], True)
        assert self.check(cli, "design.toml", "low-pv", "single-arm").status == 0
        # A renamed file is the same design, and a changed file is not.
        assert recorded(write("renamed.toml", bfseq.example("low-pv")))[0] == ["renamed", "single-arm", "design"]
        assert "Replaced by another design" in " ".join(recorded(edited("jzs-5-looks", "k0 = 6", "k0 = 7"))[1].split())
        labels, said = recorded("single-arm", "--replace")
        assert (labels, "Removed" in said) == (["single-arm"], True)

    def test_recording_never_overwrites_another_file(self, cli):
        assert cli("baseline", "record", "design.toml", "--file", "design.toml").status == 2
        assert Path("design.toml").read_text() == bfseq.example("jzs-5-looks")
