"""The tutorials run, print what they show, and quote only numbers that they show."""

import re

import pytest

from tests.pages import BLOCK, check_links
from tests.tutorials import FOLDER, TUTORIALS, run_tutorial

MARKS = {"historical-controls": pytest.mark.long, "r-package": pytest.mark.peers}
LARGEST_PICTURE = 64_000
# A result has at least two decimals, or is a percentage with a decimal. Rounder numbers are inputs or rough readings.
RESULT = re.compile(r"\d+\.\d{2,}|\d+\.\d(?=%)")
# These numbers are not results: the first is the usual alpha, and the second is the null rate after rounding.
NOT_RESULTS = {"2.5", "0.4118"}


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=MARKS.get(page.stem, pytest.mark.slow), id=page.stem) for page in TUTORIALS]
)
def test_a_tutorial_prints_what_it_shows_and_draws_its_pictures(cli, page):
    assert run_tutorial(page, cli)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_the_prose_quotes_only_results_that_stand_in_a_checked_block(page):
    text = page.read_text(encoding="utf-8")
    checked = "".join(block for language, block in BLOCK.findall(text) if language not in ("text", "sh", "yaml"))
    quoted = set(RESULT.findall(BLOCK.sub("", text)))
    assert quoted - set(RESULT.findall(checked)) - NOT_RESULTS == set()


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_links_lead_to_files_and_pictures_have_a_description(page):
    check_links(page)
    assert "![]" not in page.read_text(encoding="utf-8")


def test_every_picture_is_small_and_is_used():
    text = "".join(page.read_text(encoding="utf-8") for page in TUTORIALS)
    for picture in (FOLDER / "images").iterdir():
        assert f"(images/{picture.name})" in text
        assert picture.stat().st_size <= LARGEST_PICTURE, picture.name
