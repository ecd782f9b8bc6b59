"""Runs the examples of one page of the manual, in the current folder.

| Block | What happens |
|---|---|
| any that starts with `# name.ext` | It is saved under that name, without that line. |
| `toml` with `[looks]` | It must be a valid design. |
| `python`, `pycon` | It runs, and `pycon` must print what it shows. All blocks of a page share their variables. |
| `console` | Each `$ bfseq` or `$ Rscript` command runs, and each line below it must be in its output. |

A command must end with the exit status 0, unless it has a comment such as `# exit status 1`.
"""

import doctest
import os
import re
import shlex
import subprocess
import sysconfig
from pathlib import Path

from bfseq.files.designs.toml_format import parse_study
from tests.helpers import write

BLOCK = re.compile(r"^```(\S*)[^\n]*\n(.*?)^```", flags=re.DOTALL | re.MULTILINE)


def run_page(page, cli):
    run_examples(page, cli)
    check_links(page)


def run_examples(page, cli):
    scope = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            write(named[1], block[named.end() :])
        if language == "toml" and "[looks]" in block:
            assert parse_study(block, "").design.n
        elif language == "python":
            exec(block, scope)
        elif language == "pycon":
            _run_session(block, scope, page.name)
        elif language == "console":
            for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, *shown = part.splitlines()
                _run_command(command, shown, cli)


def check_links(page):
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert Path(page.parent, link).exists(), f"{page.name} links to {link}, which does not exist"


def _run_session(block, scope, name):
    session = doctest.DocTestParser().get_doctest(block, scope, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(session, out=report.append, clear_globs=False).failed == 0, "".join(report)
    scope.update(session.globs)


def _run_command(line, shown, cli):
    command, _, expected_status = line.partition("# exit status")
    program, *arguments = shlex.split(command)
    status, out, err = {"bfseq": cli, "Rscript": _rscript}[program](*arguments)
    assert status == int(expected_status or 0), f"{command} ended with the status {status}:\n{out}{err}"
    missing = [line for line in shown if not _is_printed(line, out)]
    assert not missing, f"{command} printed:\n{out}\nIt did not print:\n" + "\n".join(missing)


def _is_printed(line, out):
    """Spacing and line breaks do not count. A page may show a part of a line, but not a part of a number."""
    return not line.strip() or re.search(rf"(?<!\d){re.escape(' '.join(line.split()))}(?!\d)", " ".join(out.split()))


def _rscript(*arguments):
    # A script that calls bfseq must find the one that is being tested.
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        ["Rscript", *arguments], env=os.environ | {"PATH": path}, capture_output=True, encoding="utf-8", check=False
    )
    return done.returncode, done.stdout, done.stderr
