"""The examples in the docs and the docstrings run, and show what they say."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import bfseq
from bfseq.files.designs.toml_format import parse_study
from bfseq.model import limits
from tests.helpers import ROOT, write
from tests.surface import surface

pytestmark = pytest.mark.slow
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES)
PUBLIC = [name for name in bfseq.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_its_examples_run(name):
    member = getattr(bfseq, name)
    assert member.__doc__
    assert name in MANUAL
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run(cli, page):
    """A block that starts `# name.ext` is saved under that name. Lines below a `$` command must be in its output."""
    scope = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL):
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            write(named[1], block[named.end() :])
        if language == "toml" and "[looks]" in block:
            assert parse_study(block, "").design.n
        elif language == "python":
            exec(block, scope)
        elif language == "console":
            for command, *shown in (
                part.splitlines() for part in re.split(r"^\$ bfseq ", block, flags=re.MULTILINE)[1:]
            ):
                run = cli(*shlex.split(command))
                assert run.status == 0, run.err
                assert [line for line in shown if " ".join(line.split()) not in " ".join(run.out.split())] == []
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert Path(page.parent, link).exists()


def test_every_flag_is_documented():
    flags = {word for line in surface() if line.startswith("$") for word in line.split() if word.startswith("--")}
    assert [flag for flag in flags if flag not in MANUAL] == []


def test_every_limit_is_documented():
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert f"{value:,}" in MANUAL or f"{value:.0e}".replace("+0", "").replace("+", "") in MANUAL, name
