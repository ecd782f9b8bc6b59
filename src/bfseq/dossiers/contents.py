"""The files that make up a dossier."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version

from bfseq.dossiers.gathering import Gathered
from bfseq.files.csv_output import as_csv
from bfseq.model.results.dossier import Dossier
from bfseq.model.version import VERSION

MANIFEST, RESULTS, PAGE, PDF = "manifest.json", "results.json", "index.html", "dossier.pdf"
_LIBRARIES = ("numpy", "scipy", "statsmodels", "joblib", "matplotlib", "jinja2", "typst")


def environment() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {
        "bfseq": VERSION,
        "python": platform.python_version(),
        **libraries,
        "platform": f"{platform.system()} {platform.machine()}",
    }


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def input_names(dossier: Dossier) -> list[str]:
    """Return the names of the design and data files. They are numbered, so no user's text steers a name."""
    return [
        name for evidence in dossier.evidence for name in (evidence.file, *(trial.file for trial in evidence.examples))
    ]


def input_files(gathered: Gathered) -> dict[str, bytes]:
    texts = {evidence.file: evidence.text for evidence in gathered.dossier.evidence}
    texts |= {
        name: as_csv(list(columns), zip(*columns.values(), strict=True)) for name, columns in gathered.data.items()
    }
    return {name: texts[name].encode() for name in input_names(gathered.dossier)}


def hashes(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(content) for name, content in files.items()}
