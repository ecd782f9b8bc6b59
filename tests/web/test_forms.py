"""The page's forms show a design file as it is, and change only what the user changes."""

import random
import tomllib

import pytest

import bfseq
from bfseq.files.designs.examples import example_names
from bfseq.files.designs.loading import load_source
from bfseq.model.errors import InputError
from bfseq.web.draft import Draft
from bfseq.web.form_html import form_html
from bfseq.web.forms.building import STRAY
from bfseq.web.forms.controls import Button, Change, Choice, Entry, Tick
from bfseq.web.forms.design_form import data_form, design_form
from bfseq.web.forms.labels import STARTS
from bfseq.web.problems import control_at_fault
from bfseq.web.uploads import received, safe_name
from tests.helpers import REFERENCE, ROOT, edited, write

DESIGNS = [*example_names(), *sorted(REFERENCE.rglob("*.toml")), *sorted((ROOT / "tests/samples").rglob("*.toml"))]


def controls(draft, **answers):
    found = [*design_form(draft.table, answers).walk(), *data_form(draft.table).walk()]
    assert len({control.id for control in found}) == len(found)
    return {control.id: control for control in found}


def after(draft, *steps, **answers):
    for name, given in steps:
        draft = draft.changed(controls(draft, **answers)[name].changes(given))
    return draft


def test_every_start_is_an_example():
    assert set(STARTS) <= set(bfseq.example())


@pytest.mark.slow
def test_typing_again_what_the_form_shows_changes_no_design():
    for design in DESIGNS:
        source = load_source(design)
        draft = Draft.of_source(source)
        assert (draft.text, draft.keeps_its_comments) == (source.text, True), design
        # A threshold is shown to seven digits, so on another scale than its own it may be rounded.
        shown = controls(draft, typed_as="BF01").values()
        typed = [one.changes(one.text) for one in shown if isinstance(one, Entry) and one.text]
        again = draft.changed(change for changes in typed for change in changes if change.place[-1] not in ("k1", "k0"))
        assert again.source.study == source.study, design
        assert [line for line in source.text.splitlines() if line.startswith("#") and line not in again.text] == []


def test_the_form_has_every_key_that_the_endpoint_declares():
    shown = controls(Draft.of_example("survival"))
    for name, key in bfseq.Survival.described_keys().items():
        assert key.description in shown[f"endpoint-{name}"].help
    assert "at most 0.99" in shown["endpoint-allocation"].help
    assert "scenario-1-control_median" in shown
    assert "scenario-1-control_rate" not in shown


def test_a_value_that_follows_from_another_is_shown_in_place_of_its_default():
    assert controls(Draft.of_source(load_source("paired")))["endpoint-groups"].chosen == "1"


@pytest.mark.parametrize(
    ("typed_as", "key", "typed", "stored"),
    [
        ("BF10", "k1", "30", "1/30"),
        ("BF10", "k1", "2.5", 0.4),
        ("BF10", "k1", "3.3", "10/33"),
        ("BF10", "k1", "never, 10 ; 3", [0, "1/10", "1/3"]),
        ("BF10", "k1", "[30, 10, 3]", ["1/30", "1/10", "1/3"]),
        ("BF10", "k0", "1 / 6", 6),
        ("BF10", "k0", "", float("inf")),
        ("BF01", "k1", "0.1", "1/10"),
        ("probability", "k1", "95%", "1/19"),
        ("probability", "k0", "0.9", 9),
    ],
)
def test_a_threshold_is_stored_as_bf01(typed_as, key, typed, stored):
    draft = after(Draft.of_example("low-pv"), (f"analysis-{key}", typed), typed_as=typed_as)
    assert tomllib.loads(draft.text)["analysis"][key] == stored
    shown = controls(draft, typed_as=typed_as)[f"analysis-{key}"].text
    assert after(draft, (f"analysis-{key}", shown), typed_as=typed_as).source.study == draft.source.study


@pytest.mark.parametrize(
    ("name", "typed", "message"),
    [
        ("analysis-k1", "0.1", "write 10."),
        ("analysis-k0", "6", "write 1/6."),
        ("analysis-k1", "2,5", "could be one number or two"),
        ("analysis-k1", "1e999", "finite"),
        ("analysis-k1", "1/0", "must be a number"),
        ("looks-n", "1,200", "could be one number or two"),
        ("looks-n", "[1, ", "not a valid list"),
        ("name", "a\x1bb", "control characters"),
    ],
)
def test_text_with_no_single_meaning_is_refused(name, typed, message):
    with pytest.raises(InputError, match=message):
        controls(Draft.of_example("low-pv"))[name].changes(typed)


@pytest.mark.parametrize(
    ("steps", "at_fault"),
    [
        ([("endpoint-control_rate", "50")], "endpoint-control_rate"),
        ([("endpoint-control_rate", "0,5")], "endpoint-control_rate"),
        ([("looks-n", "25, 20.5")], "looks-n"),
        ([("looks-n", "")], "looks-n"),
        ([("scenario-2-name", "effect")], "scenario-2-name"),
        ([("scenario-1-effect--scale", "risk_ratio")], "scenario-1-risk_ratio"),
        ([("analysis-prior-family", "normal")], "analysis-prior-scale"),
        ([("analysis-prior-family", "arms")], "analysis-prior-treatment--group"),
        ([("scenario--add", "")], "scenario-3-effect"),
        ([("recruitment--switch", "")], "recruitment-rate"),
    ],
)
def test_an_error_is_placed_beside_its_field(steps, at_fault):
    draft = after(Draft.of_example("low-pv"), *steps)
    assert control_at_fault(draft.source, [design_form(draft.table, {})]).id == at_fault


def test_a_design_of_another_kind_can_be_built_by_the_form_alone():
    draft = after(
        Draft.of_example("paired"),
        ("endpoint-type", "binary"),
        ("endpoint-control_rate", "30%"),
        ("analysis-prior-family", "flat"),
        ("analysis-alternative", "greater"),
        ("analysis-rule", "posterior"),
        ("analysis-success-1-effect", "0"),
        ("analysis-success-1-probability", "0.995, 0.975"),
        ("looks-n--form", "list"),
        ("looks-n", "40 80"),
        ("scenario-1-effect--scale", "treatment_rate"),
        ("scenario-1-treatment_rate", "0.5"),
        ("recruitment--switch", ""),
        ("recruitment-rate", "12"),
    )
    success = [bfseq.Criterion(effect=0, probability=[0.995, 0.975])]
    analysis = bfseq.Analysis(rule="posterior", prior=bfseq.Flat(), alternative="greater", success=success)
    endpoint, recruitment = bfseq.Binary(control_rate=0.3), bfseq.Recruitment(rate=12)
    assert draft.source.study.design == bfseq.Design(
        endpoint=endpoint, analysis=analysis, n=[40, 80], recruitment=recruitment
    )
    assert draft.source.study.scenarios[0].effect == endpoint.effect_from(treatment_rate=0.5)
    assert "success = [{ effect = 0, probability = [0.995, 0.975] }]" in draft.text


def test_an_edit_keeps_comments_and_keys_that_the_form_does_not_show():
    text = bfseq.example("low-pv").replace('name = "Low', 'alpha = 0.05\nname = "Low')
    draft = after(Draft.of_source(load_source(write("a.toml", text))), ("alpha", "0.04"), ("analysis-k1", "30"))
    assert draft.text == text.replace("alpha = 0.05", "alpha = 0.04").replace('k1 = "1/10"', 'k1 = "1/30"')
    assert after(draft, ("scenario-1--remove", "")).source.study.scenarios == draft.source.study.scenarios[1:]


def test_a_file_that_the_form_cannot_follow_keeps_its_values():
    source = load_source(edited("low-pv", "control_rate = 0.5", "control_rate\u00a0= 0.5"))
    draft = Draft.of_source(source)
    assert (draft.text, draft.keeps_its_comments) == (source.text, False)
    assert draft.changed([Change(("name",), "New")]).source.study == source.study.replace(name="New")


@pytest.mark.slow
@pytest.mark.parametrize("example", ["paired", "historical-controls", "thermocool", "equivalence"])
def test_no_sequence_of_clicks_breaks_the_form_or_parts_it_from_the_file(example):
    generator, draft = random.Random(example), Draft.of_source(load_source(example))
    for _ in range(40):
        active = [one for one in controls(draft).values() if isinstance(one, Entry | Choice | Tick | Button)]
        control = generator.choice([one for one in active if not isinstance(one, Entry)] * 3 + active)
        texts = ["", "0.3", "2, 3", "true", "x", "[]", "{ a = 1 }", '"\\']
        try:
            changes = control.changes(generator.choice(list(control.options) if isinstance(control, Choice) else texts))
        except InputError:
            continue
        draft = draft.changed(change for change in changes if change.place[0] != "page")
        assert tomllib.loads(draft.text) == draft.table
        assert isinstance(draft.source, InputError) or all(one.role != STRAY for one in controls(draft).values())
    assert "<script" not in str(form_html(design_form(draft.table, {}), {}, 0))


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\look 1.csv", "look 1.csv"),
        ("..", "__"),
        ('-$(x)".csv', "__(x)_.csv"),
        ("", "file"),
    ],
)
def test_an_uploads_name_is_no_path_and_no_command(given, safe):
    assert safe_name(given) == safe


def test_an_upload_is_measured_whatever_size_the_browser_states(monkeypatch):
    monkeypatch.setattr("bfseq.model.limits.MAX_UPLOAD_BYTES", 5)
    assert received("a.csv", 3, "YWJj").content == b"abc"
    with pytest.raises(InputError, match="at most 5 bytes"):
        received("a.csv", 3, "YWJjYWJj")
