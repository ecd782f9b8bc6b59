import shlex
import sys

import pytest

import bfseq
from tests.helpers import ROOT


@pytest.fixture
def engine():
    """The command of the mock engine, with these faults planted."""
    return lambda *faults: shlex.join([sys.executable, "-S", str(ROOT / "tests" / "mock_engine.py"), *faults])


@pytest.fixture
def one_arm():
    """Writes a design file that the mock engine supports."""

    def written(name="arm", n=(10, 20, 30, 40, 50), k0=6):
        analysis = bfseq.Analysis(prior=bfseq.Point(location=0.45), alternative="greater", k1=1 / 30, k0=k0)
        design = bfseq.Design(endpoint=bfseq.Proportion(null_rate=0.25), analysis=analysis, n=n)
        scenarios = [bfseq.Scenario(name="effect", effect=0.45), bfseq.Scenario(name="null", effect=0.25)]
        bfseq.save(bfseq.Study(name=name, design=design, scenarios=scenarios), f"{name}.toml")
        return f"{name}.toml"

    return written
