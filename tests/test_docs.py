"""The examples in the docs and the docstrings run, and show what they say."""

import doctest

import pytest

import bfseq
from bfseq.model import limits
from tests.helpers import ROOT
from tests.pages import run_page
from tests.surface import surface

pytestmark = pytest.mark.slow
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES)
# tests/test_tutorials.py runs the tutorials.
GUIDES = [page for page in PAGES if page.parent.name != "tutorials"]
PUBLIC = [name for name in bfseq.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_its_examples_run(name):
    member = getattr(bfseq, name)
    assert member.__doc__
    assert name in MANUAL
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run(cli, page):
    run_page(page, cli)


def test_every_flag_is_documented():
    flags = {word for line in surface() if line.startswith("$") for word in line.split() if word.startswith("--")}
    assert [flag for flag in flags if flag not in MANUAL] == []


def test_every_limit_is_documented():
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert f"{value:,}" in MANUAL or f"{value:.0e}".replace("+0", "").replace("+", "") in MANUAL, name
