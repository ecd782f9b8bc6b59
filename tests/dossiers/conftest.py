import shutil
from pathlib import Path

import pytest

import bfseq


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    assert bfseq.dossier("low-pv", out=folder, trials=3000, tolerance=0.1).verdict == "pass"
    return folder


@pytest.fixture
def folder(made):
    return Path(shutil.copytree(made, "dossier"))
