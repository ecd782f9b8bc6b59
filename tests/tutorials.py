"""Runs a tutorial. `python -m tests.tutorials [NAME...]` also redraws the pictures in docs/tutorials/images."""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

from bfseq.cli.main import main
from tests.helpers import ROOT
from tests.pages import run_examples

FOLDER = ROOT / "docs" / "tutorials"
TUTORIALS = sorted(FOLDER.glob("*.md"))
PICTURE_WIDTH = 900
PICTURE_COLOURS = 128


def run_tutorial(page, cli):
    """Run the page in the current folder. Return the file that it drew for each of its pictures."""
    text = page.read_text(encoding="utf-8")
    for data_file in re.findall(r"\]\((data/[^)]+)\)", text):
        shutil.copy(FOLDER / data_file, ".")
    run_examples(page, cli)
    drawn = {path.name: path for path in Path.cwd().rglob("*.png")}
    pictures = [FOLDER / link for link in re.findall(r"\]\((images/[^)]+)\)", text)]
    assert [picture.name for picture in pictures if picture.name not in drawn] == [], "No command draws these pictures."
    return {picture: drawn[picture.name] for picture in pictures}


def _cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(arguments))
        except SystemExit as ending:
            return ending.code, out.getvalue(), err.getvalue()


def _save_small(source, target):
    with Image.open(source) as original:
        picture = original.convert("RGB")
    picture.thumbnail((PICTURE_WIDTH, picture.height))
    picture.quantize(PICTURE_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def redraw(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for picture, drawn in run_tutorial(page, _cli).items():
            _save_small(drawn, picture)
            print(f"Wrote {picture.relative_to(ROOT)}")


if __name__ == "__main__":
    matplotlib.use("Agg")
    for tutorial in [FOLDER / f"{name}.md" for name in sys.argv[1:]] or TUTORIALS:
        redraw(tutorial)
