"""The examples in the docs and the docstrings run, and the manual leaves nothing public out."""

import doctest
import re
from functools import cache

import pytest

import bfseq
from bfseq.model import limits
from docs.generators import expanded, markdown, navigation
from tests.helpers import ROOT
from tests.pages import BLOCK, run_page
from tests.surface import surface

pytestmark = pytest.mark.slow
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]
# tests/test_tutorials.py runs the tutorials.
GUIDES = [page for page in PAGES if page.parent.name != "tutorials"]
PUBLIC = [name for name in bfseq.__all__ if name != "__version__"]


@cache
def built(page):
    """The text of a page, with its generated parts."""
    return expanded(page.read_text(encoding="utf-8"))


def reference(name):
    return built(DOCS / "reference" / f"{name}.md")


def section(text, heading):
    """The text from a heading to the next one."""
    return text.split(f"# {heading}\n")[1].split("\n#")[0]


def row(text, first_cell):
    (found,) = (line for line in text.splitlines() if line.startswith(f"| {first_cell} |"))
    return found


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", built(page)), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def short_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_whose_examples_run(name):
    member = getattr(bfseq, name)
    assert member.__doc__
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    "page",
    # A whole dossier takes too long for CI.
    [pytest.param(page, marks=[pytest.mark.long] if page.name == "dossiers.md" else []) for page in GUIDES],
    ids=short_name,
)
def test_a_pages_examples_run(cli, page):
    run_page(page, cli)


def test_every_link_to_a_heading_finds_it():
    broken = [
        f"{short_name(page)}: {file}#{anchor}"
        for page in PAGES
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", built(page))
        if anchor not in anchors(page.parent / file if file else page)
    ]
    assert broken == []


def test_every_flag_is_documented_under_its_command():
    commands = reference("commands")
    for line in surface():
        if used := re.match(r"\$ (bfseq [a-z ]+?) (--[\w-]+)", line):
            assert re.search(rf"^\| `{used[2]}[`, ]", section(commands, used[1]), flags=re.MULTILINE), line
    assert "`bfseq --version`" in commands


def test_a_flags_row_gives_its_value_and_its_default():
    simulate = section(reference("commands"), "bfseq simulate")
    assert "bfseq simulate FILE [FLAGS]" in simulate
    assert row(simulate, "`--seed S`").endswith("Default: `1`. |")
    assert "Default" not in row(simulate, "`--json`")
    assert row(section(reference("commands"), "bfseq baseline check"), "`--file BASELINE`").endswith("Required. |")


def test_every_key_is_documented_with_its_description():
    page, schema = reference("design-files"), bfseq.schema()
    for table in (schema, schema["properties"]["looks"], *schema["$defs"].values()):
        for name, key in table["properties"].items():
            if "const" in key:
                assert f'`{name} = "{key["const"]}"`' in page
            elif "correlation" in name or name.endswith(("_ratio", "_difference", "treatment_rate")):
                # The keys for an effect on another scale share one row.
                assert f"`{name}`" in page
            else:
                described = re.escape(markdown.prose(key["description"]))
                assert re.search(rf"^\| `\[*{name}]*` \|.*\| {described}", page, flags=re.MULTILINE), name


def test_a_keys_row_gives_its_default_and_its_limits():
    page = reference("design-files")
    allocation = row(section(page, "`survival`"), "`allocation`")
    assert "| `0.5` |" in allocation
    assert "0.01" in allocation
    assert "0.99" in allocation
    assert "| required |" in row(section(page, "`binary`"), "`control_rate`")
    # In Python k1 has a default, but a file must state it.
    assert "| required by its rule |" in row(page, "`k1`")


def test_every_public_name_is_in_the_python_reference():
    pages = "".join(map(reference, ("python", "python-declarations", "python-results")))
    documented = set(re.findall(r"auto\w+:: (bfseq[\w.]+)", pages))
    public = {f"bfseq.{name}" for name in PUBLIC} | {f"bfseq.plots.{name}" for name in bfseq.plots.__all__}
    assert public - documented == {"bfseq.plots"}
    assert type(bfseq.evaluate(bfseq.load("single-arm"))).__name__ in {name.split(".")[-1] for name in documented}
    assert "automethod:: effect_from" in pages
    assert "model_dump" not in pages


def test_every_example_is_listed():
    for name, title in bfseq.example().items():
        assert markdown.prose(title) in row(reference("examples"), f"`{name}`")


def test_every_limit_is_documented():
    page = reference("limits")
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert f"{value:,}" in page or f"{value:.0e}".replace("+0", "").replace("+", "") in page, name


def test_generated_text_is_not_taken_for_markup():
    text = markdown.prose("Give --max-n, `a_b` or\n  [follow_up] if n <= 2 * m.")
    assert text == r"Give `--max-n`, `a_b` or \[follow\_up\] if n \<= 2 \* m."
    assert markdown.table(["Flag"], [["`h1|h0`"]]).splitlines()[-1] == r"| `h1\|h0` |"


def test_the_sidebar_follows_the_first_page_and_loses_no_page():
    index = "See [a](b.md).\n## Guides\n### Plan\n- [B](b.md)\n- [A](a.md)\n"
    sidebar = navigation.toctrees(index, ["index", "a", "b", "new"])
    assert re.findall(r":caption: (.+)\n\n([^`]+)", sidebar) == [("Plan", "b\na\n"), ("More", "new\n")]


def test_the_readme_gives_the_test_command_of_ci():
    command = (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()[-1]
    assert f"\n{command}\n" in built(ROOT / "README.md")


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {bfseq.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {bfseq.__version__}\n" in built(ROOT / "CHANGELOG.md")
