"""Exact, cross-validated operating characteristics of sequential Bayes factor designs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bfseq.model.version import VERSION as __version__

if TYPE_CHECKING:
    from bfseq import plots
    from bfseq.engine.bayes_factors import log_bf01_t, log_bf01_z
    from bfseq.engine.evaluation import evaluate
    from bfseq.files.designs import load, save
    from bfseq.files.examples import example
    from bfseq.model.analysis import Analysis
    from bfseq.model.design import Design
    from bfseq.model.endpoints import Binary, Correlation, Estimate, Mean, Proportion, Survival, TTest
    from bfseq.model.errors import BfseqError, ComputationError, InputError
    from bfseq.model.priors import Beta, Cauchy, Moment, Normal, Point, StudentT
    from bfseq.model.study import Published, Scenario, Study
    from bfseq.planning.calibration import calibrate
    from bfseq.planning.classical import classical_boundaries
    from bfseq.planning.sample_size import size
    from bfseq.planning.sweeps import sweep
    from bfseq.workflows.baselines import check_baseline, record_baseline
    from bfseq.workflows.dossiers import dossier
    from bfseq.workflows.monitoring import monitor
    from bfseq.workflows.simulation import simulate
    from bfseq.workflows.validation import validate
    from bfseq.workflows.verification import verify

__all__ = [
    "Analysis",
    "Beta",
    "BfseqError",
    "Binary",
    "Cauchy",
    "ComputationError",
    "Correlation",
    "Design",
    "Estimate",
    "InputError",
    "Mean",
    "Moment",
    "Normal",
    "Point",
    "Proportion",
    "Published",
    "Scenario",
    "StudentT",
    "Study",
    "Survival",
    "TTest",
    "__version__",
    "calibrate",
    "check_baseline",
    "classical_boundaries",
    "dossier",
    "evaluate",
    "example",
    "load",
    "log_bf01_t",
    "log_bf01_z",
    "monitor",
    "plots",
    "record_baseline",
    "save",
    "simulate",
    "size",
    "sweep",
    "validate",
    "verify",
]

# Names load on first use, so that a command pays only for what it needs.
_HOMES = {
    "model.analysis": ("Analysis",),
    "model.design": ("Design",),
    "model.endpoints": ("Binary", "Correlation", "Estimate", "Mean", "Proportion", "Survival", "TTest"),
    "model.errors": ("BfseqError", "ComputationError", "InputError"),
    "model.priors": ("Beta", "Cauchy", "Moment", "Normal", "Point", "StudentT"),
    "model.study": ("Published", "Scenario", "Study"),
    "engine.bayes_factors": ("log_bf01_t", "log_bf01_z"),
    "engine.evaluation": ("evaluate",),
    "files.designs": ("load", "save"),
    "files.examples": ("example",),
    "planning.calibration": ("calibrate",),
    "planning.classical": ("classical_boundaries",),
    "planning.sample_size": ("size",),
    "planning.sweeps": ("sweep",),
    "workflows.baselines": ("check_baseline", "record_baseline"),
    "workflows.dossiers": ("dossier",),
    "workflows.monitoring": ("monitor",),
    "workflows.simulation": ("simulate",),
    "workflows.validation": ("validate",),
    "workflows.verification": ("verify",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return import_module(f"{__name__}.plots")
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
