"""Every table of a report is read back by its headings and held to the results, so that swapped columns cannot pass."""

import hashlib
import re
from itertools import combinations

import pytest

import bfseq
from bfseq.dossiers.sections.outline import dossier_document
from bfseq.harness.printed.page import Page
from bfseq.report.document import drawing, terminal
from bfseq.report.document.blocks import Document, Table
from bfseq.report.document.html import as_page
from bfseq.report.views.agreement_report import agreement_report
from bfseq.report.views.check_views import in_full
from tests.helpers import study_of
from tests.report import expected_tables as due
from tests.report.reading import listed_tables, misread, pdf_text, private_words, tables_in, terminal_table

pytestmark = pytest.mark.slow

# Between them the designs have every column.
BINARY = bfseq.Study(
    name="Binary",
    design=bfseq.Design(
        endpoint=bfseq.Binary(control_rate=0.4, control_rate_range=[0.35, 0.45]),
        analysis=bfseq.Analysis(
            prior=bfseq.Point(odds_ratio=3), null_odds_ratio=0.8, k1=[1 / 20, 0.1, 0.2, 0.25], k0=[3, 4, 5, 6]
        ),
        n=[8, 14, 22, 30],
        n_control=[6, 10, 15, 20],
        recruitment=bfseq.Recruitment(rate=4, delay=1.5),
    ),
    scenarios=[
        bfseq.Scenario(
            name="effect",
            odds_ratio=4,
            published=[bfseq.Published(source="Macro", h1="0.5", h0="10%", expected_n="20", sd_n="3")],
        ),
        bfseq.Scenario(name="margin", odds_ratio=0.8),
    ],
)
SURVIVAL = bfseq.Study(
    name="Survival",
    design=bfseq.Design(
        endpoint=bfseq.Survival(),
        analysis=bfseq.Analysis(
            rule="posterior",
            prior=bfseq.Flat(),
            alternative="less",
            success=[{"hazard_ratio": 1, "probability": [0.95, 0.85]}],
            futility=[{"hazard_ratio": 1, "probability": 0.55}],
        ),
        n=[12, 24],
    ),
    scenarios=[bfseq.Scenario(name="effect", hazard_ratio=0.6)],
)
ARMS = bfseq.Study(
    name="Arms",
    design=bfseq.Design(
        endpoint=bfseq.Binary(control_rate=0.3, measure="risk-difference"),
        analysis=bfseq.Analysis(
            prior=bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=6, b=14)),
            alternative="greater",
            null="directional",
            k1=0.1,
            k0=2,
        ),
        n=[5, 9],
    ),
    scenarios=[bfseq.Scenario(name="effect", risk_difference=0.3)],
)
# Its quantiles of n all differ.
QUICK_TO_STOP = study_of(bfseq.Mean(sd=1), range(10, 121, 10), effect=0.7, alternative="greater")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    with pytest.MonkeyPatch.context() as patch:  # plots would take half of the time
        patch.setattr(drawing, "as_svg", lambda *plot: '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="1"/>')
        return bfseq.dossier([BINARY, SURVIVAL, ARMS], out=folder, trials=400, tolerance=0.3), folder


def hashes(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.glob("design-*")}


def assert_shown(html, expected):
    """`expected` has every table of the page, in order, with the start of its caption."""
    found = list(listed_tables(html))
    assert [caption[: len(start)] for (caption, _), (start, _) in zip(found, expected, strict=False)] == [
        start for start, _ in expected
    ]
    assert len(found) == len(expected)
    assert [
        (caption, wrong)
        for (caption, rows), (_, rows_due) in zip(found, expected, strict=True)
        if (wrong := misread(rows, rows_due))
    ] == []


def test_the_tables_of_a_dossier(made):
    dossier, folder = made
    assert_shown((folder / "index.html").read_text(encoding="utf-8"), list(due.of_dossier(dossier, hashes(folder))))


def test_the_tables_of_an_agreement_report(made):
    validation = made[0].validation
    assert_shown(as_page(agreement_report(validation), plots=False), list(due.of_report(validation)))


@pytest.mark.parametrize("study", [BINARY, SURVIVAL, ARMS, QUICK_TO_STOP], ids=lambda study: study.name)
def test_the_tables_of_an_evaluation_and_a_simulation(study):
    result = bfseq.evaluate(study)
    assert_shown(result._repr_html_(), list(due.of_evaluation(study, result)))
    run = bfseq.simulate(study.design, effect=study.scenarios[0], trials=200)
    assert_shown(run._repr_html_(), list(due.of_simulation(study, run)))


def test_no_report_uses_our_private_words(made):
    dossier, folder = made
    validation = dossier.validation
    pages = (folder / "index.html").read_text(encoding="utf-8"), as_page(agreement_report(validation), plots=False)
    texts = [" ".join(Page(page).lines) for page in pages] + [terminal.as_text(in_full(validation))]
    for result in (dossier, validation, *map(bfseq.evaluate, (BINARY, ARMS, bfseq.load("vaccine")))):
        texts += [str(result), result.summary()]
    assert [found for text in texts for found in private_words(text)] == []


def test_a_private_word_is_noticed():
    assert len(private_words("The figure of record is within 1 points, says `bfseq`.")) == 5
    assert private_words("The result is within 1.0 percentage points.") == []


def test_the_pdf_has_the_pages_tables_cell_for_cell(made):
    _, folder = made
    text = "".join(pdf_text((folder / "dossier.pdf").read_bytes()).split())
    position = 0
    for caption, rows in listed_tables((folder / "index.html").read_text(encoding="utf-8")):
        for line in (caption + "".join(rows[0]), *("".join(row.values()) for row in rows)):
            position = text.index("".join(line.split()), position)


def test_the_terminal_has_the_pages_tables_cell_for_cell(made, monkeypatch):
    monkeypatch.setattr(terminal, "_PIPED_WIDTH", 1000)
    document = dossier_document(made[0], {"file": "hash"})
    for table in (block for block in document.blocks if isinstance(block, Table)):
        alone = Document("", blocks=[table])
        (rows,) = tables_in(as_page(alone)).values()
        assert terminal_table(terminal.as_text(alone), table.caption, len(rows)) == rows


def test_a_narrow_terminal_breaks_no_number(monkeypatch):
    result = bfseq.evaluate(BINARY)
    numbers = sorted(re.findall(r"\d+\.\d+%?", str(result)))
    monkeypatch.setattr(terminal, "_PIPED_WIDTH", 100)
    assert sorted(re.findall(r"\d+\.\d+%?", str(result))) == numbers


def test_swapped_columns_are_noticed(made):
    """Were any two columns of figures swapped, in any table, the reading above would fail."""
    dossier, folder = made
    noticed = {}
    result = bfseq.evaluate(QUICK_TO_STOP)
    tables = listed_tables((folder / "index.html").read_text(encoding="utf-8") + result._repr_html_())
    every = [*due.of_dossier(dossier, hashes(folder)), *due.of_evaluation(QUICK_TO_STOP, result)]
    for (_, rows), (start, expected) in zip(tables, every, strict=True):
        for first, second in () if isinstance(expected, due.Including) else combinations(rows[0], 2):
            swapped = [row | {first: row[second], second: row[first]} for row in rows]
            key = start, first, second
            noticed[key] = noticed.get(key, False) or bool(misread(swapped, expected))
    assert [key for key, seen in noticed.items() if not seen] == []


def test_many_looks_are_selected_without_mixing_them_up():
    study = bfseq.load("rat-low")
    result = bfseq.evaluate(study)
    rows = tables_in(result._repr_html_())["Stopping boundaries."]
    looks = [int(row["Look"]) - 1 for row in rows]
    assert (looks[0], looks[-1], len(looks) < len(study.design.n)) == (0, len(study.design.n) - 1, True)
    every = due.boundaries(study.design, result.scenarios[0].boundaries, result.error_spent)
    assert misread(rows, [every[look] for look in looks]) == []
