import hashlib
import io
import json

import pypdf
import pytest

import bfseq
from bfseq.simulator import streams
from bfseq.simulator.endpoints import cohort_of
from tests.helpers import files_in, study_of, write

pytestmark = pytest.mark.slow


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    write(path, text.replace(old, new))


def edit_results(folder, change):
    results = json.loads((folder / "results.json").read_text())
    change(results)
    write(folder / "results.json", json.dumps(results))


def rehash(folder, **versions):
    manifest = json.loads((folder / "manifest.json").read_text())
    present = files_in(folder)
    manifest["files"] = {
        name: hashlib.sha256(present[name]).hexdigest() for name in manifest["files"] if name in present
    }
    manifest["environment"] |= versions
    write(folder / "manifest.json", json.dumps(manifest))


def test_an_untouched_dossier_verifies(cli, folder):
    before = files_in(folder)
    run = cli("verify", folder, "--json")
    assert (run.status, run.json["verdict"], run.json["simulation"]) == (0, "pass", "exact")
    assert files_in(folder) == before


def first_scenario(results):
    return results["validation"]["designs"][0]["scenarios"][0]


def nudge(*path, by):
    def change(results):
        *parents, last = path
        place = results if path[0] == "evidence" else first_scenario(results)
        for key in parents:
            place = place[key]
        place[last] += by

    return lambda folder: edit_results(folder, change)


def drop_pdf_page(folder):
    writer, content = pypdf.PdfWriter(clone_from=folder / "dossier.pdf"), io.BytesIO()
    writer.remove_page(0)
    writer.write(content)
    write(folder / "dossier.pdf", content.getvalue())


TAMPERING = {
    "exact.cum_h1[3]": nudge("exact", "cum_h1", 2, by=1e-6),
    "exact.expected_n": nudge("exact", "expected_n", by=1e-4),
    "simulated.count_h1[1]": nudge("simulated", "count_h1", 0, by=1),
    "comparisons[1].upper": nudge("comparisons", 0, "upper", by=1e-4),
    "type_i_error.non_binding": nudge("evidence", 0, "type_i_error", "non_binding", by=-1e-4),
    "curve.h1[9]": nudge("evidence", 0, "curve", "h1", 8, by=1e-4),
    "verdict is 'fail'": lambda folder: edit_results(folder, lambda results: results.update(verdict="fail")),
    "lacks a design": lambda folder: edit_results(
        folder, lambda results: first_scenario(results)["exact"]["cum_h1"].pop()
    ),
    "results.json: file must be JSON": lambda folder: write(folder / "results.json", "{"),
    "design.analysis.k0 is 9.0": lambda folder: replace_in(folder / "design-1.toml", "k0 = 10", "k0 = 9"),
    "index.html lacks numbers": lambda folder: replace_in(folder / "index.html", "84.04%", "94.04%"),
    "index.html is not the document": lambda folder: replace_in(folder / "index.html", "does not claim", "does claim"),
    "dossier.pdf lacks numbers": drop_pdf_page,
    "h1.csv does not give": lambda folder: replace_in(folder / "design-1-example-h1.csv", "control,0", "control,1"),
    "dossier.pdf is not listed": lambda folder: (folder / "dossier.pdf").unlink(),
    "manifest.json": lambda folder: (folder / "manifest.json").rename(folder / "moved"),
}


@pytest.mark.long
@pytest.mark.parametrize("named", TAMPERING)
def test_tampering_is_named_even_when_the_hashes_are_rewritten(cli, folder, named):
    TAMPERING[named](folder)
    if (folder / "manifest.json").exists():
        rehash(folder)
    run = cli("verify", folder, "--json")
    assert (run.status, run.json["verdict"]) == (1, "fail")
    assert any(named in line for line in run.json["differences"]), run.json["differences"]


def test_a_wrong_hash_and_a_missing_file_are_named(folder):
    replace_in(folder / "index.html", "</html>", "</html> ")
    (folder / "design-1-example-h0.csv").unlink()
    assert bfseq.verify(folder).differences == (
        "design-1-example-h0.csv is missing",
        "index.html does not match its hash",
    )


def test_other_versions_fall_back_on_a_statistical_comparison(folder, monkeypatch):
    stream = streams.stream
    monkeypatch.setattr(streams, "stream", lambda seed, *key: stream(seed + 1, *key))
    assert bfseq.verify(folder).verdict == "fail"
    rehash(folder, numpy="1.0.0")
    result = bfseq.verify(folder)
    assert (result.verdict, result.simulation) == ("pass", "statistical")
    assert "numpy 1.0.0" in result.notes[0]
    nudge("simulated", "count_h1", 0, by=-400)(folder)
    rehash(folder)
    assert any("cum_h1 at look 1 differs from a new simulation" in line for line in bfseq.verify(folder).differences)


def test_line_ends_that_git_rewrote_are_no_difference(folder):
    for name, content in files_in(folder).items():
        if name != "dossier.pdf":
            write(folder / name, content.replace(b"\n", b"\r\n"))
    assert bfseq.verify(folder).differences == ()


@pytest.mark.long
def test_text_in_other_scripts_and_directions_is_no_difference():
    word = "\u062a\u062c\u0631\u0628\u0629"
    texts = {
        "objective": f"{word} 2.5 {word} 0.025 {word} 12.5% {word}",
        "notes": "\u0662.\u0665 and \u0661\u0660.\u0663%",
    }
    assert bfseq.dossier(study_of(bfseq.Mean(sd=1), [10]).replace(**texts), out="d", trials=100).verdict != "fail"
    assert bfseq.verify("d").differences == ()


@pytest.mark.parametrize(
    "named",
    ["exact.cum_h1[3]", "type_i_error.non_binding", "curve.h1[9]", "verdict is 'fail'", "index.html lacks numbers"],
)
def test_tampering_is_named_under_another_release_too(folder, named):
    TAMPERING[named](folder)
    rehash(folder, bfseq="0.9")
    assert any(named in line for line in bfseq.verify(folder).differences)


def reworded(data, key=""):
    if key == "study":  # These are the user's own words.
        return data
    if isinstance(data, dict):
        return {name: reworded(value, name) for name, value in data.items()}
    if isinstance(data, list):
        return [reworded(item, key) for item in data]
    is_prose = key in ("text", "note", "checked_by", "route", "description", "variant") or (
        key == "figure" and " " in data
    )
    return f"In other words: {data}" if is_prose and data else data


def test_another_release_may_word_every_check_and_finding_otherwise(folder):
    def reword(results):
        results.update(reworded(results))
        for test in results["self_test"]:
            test["name"] += ", renamed"

    edit_results(folder, reword)
    rehash(folder, bfseq="0.9")
    assert bfseq.verify(folder).differences == ()


@pytest.mark.parametrize(
    ("endpoint", "names"),
    [
        (
            bfseq.TTest(),
            {"skewed", "skewed to the left", "heavy-tailed", "unequal variances", "unequal variances, reversed"},
        ),
        (bfseq.Binary(control_rate=0.3), {"drifting rate"}),
        (bfseq.Survival(), {"delayed effect", "frailty"}),
    ],
)
def test_departures_keep_the_names_by_which_a_stored_dossier_is_simulated_again(endpoint, names):
    design = study_of(endpoint, [40, 80]).design.replace(**{"n_control": [20, 40]} if endpoint.type == "t" else {})
    assert names <= set(cohort_of(design).departures(design))


def test_only_software_that_shaped_a_document_excuses_a_difference_in_it(folder):
    replace_in(folder / "index.html", "<main>", '<main class="other">')
    rehash(folder, statsmodels="0.1", joblib="0.1", typst="0.1")
    assert bfseq.verify(folder).differences == ("index.html is not the document that results.json gives",)


def test_wording_is_compared_whatever_rendered_it(folder):
    replace_in(folder / "index.html", "<main>", '<main class="other">')
    replace_in(folder / "index.html", "does not claim", "does claim")
    rehash(folder, matplotlib="0.1", jinja2="0.1")
    (difference,) = bfseq.verify(folder).differences
    assert "does not claim compliance" in difference
