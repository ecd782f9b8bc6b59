"""Installed outside the checkout, the product works."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.install


def run(*command):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_validates_and_makes_a_dossier(source):
    run(sys.executable, "-m", "venv", "env")
    scripts = Path("env", "Scripts" if sys.platform == "win32" else "bin").resolve()
    if source == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    run(scripts / "pip", "install", next(Path("dist").glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert "PASS" in run(scripts / "bfseq", "validate", "paper")
    assert "PASS" in run(scripts / "bfseq", "dossier", "low-pv")
    assert "PASS" in run(scripts / "bfseq", "verify", "bfseq-dossier")
    assert list(Path("env").glob("**/site-packages/bfseq/py.typed"))
    refused = subprocess.run([scripts / "bfseq", "app"], capture_output=True, text=True)
    assert (refused.returncode, 'pip install ".[app]"' in refused.stderr) == (2, True)
    assert list(Path("env").glob("**/site-packages/bfseq/web/static/page.js"))
