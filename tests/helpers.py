import sys
from pathlib import Path

import bfseq

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
COMMAND = [sys.executable, "-m", "bfseq"]
HOSTILE = "<script>x</script> #import \"a\" $x$ [red] =cmd() '../' \u0416\u0443\u043a"


def write(name, content):
    path = Path(name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def edited(example, old, new, name="design.toml"):
    text = bfseq.example(example)
    assert old in text
    return write(name, text.replace(old, new, 1))


def study_of(endpoint, n, *, effect=0.5, n_control=None, **analysis):
    settings = {"prior": bfseq.Normal(scale=1), "k1": 0.1, "k0": 3} | analysis
    design = bfseq.Design(endpoint=endpoint, analysis=bfseq.Analysis(**settings), n=n, n_control=n_control)
    return bfseq.Study(name="Test", design=design, scenarios=[bfseq.Scenario(name="effect", effect=effect)])


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}
