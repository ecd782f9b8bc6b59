"""Plan, check and monitor a study that analyses its data several times, and stops when the evidence is strong enough.

The evidence is a Bayes factor or a posterior probability. bfseq calculates the power, the type I error and the
expected sample size of such a design, and checks them by an independent simulation.

A study is described in a design file, or in Python. It has an endpoint (the kind of data), an analysis (the prior and
the thresholds), looks (the sample sizes at which the data are analysed) and scenarios (true effects to examine).

Each of these names has its own help, such as `help(bfseq.size)`:

- To get a study: `example`, `load`, `save`, `schema`.
- To see how it behaves: `evaluate`, `simulate`, `sweep`, `plots`.
- To plan it: `size`, `calibrate`, `classical_boundaries`.
- To check it: `validate`, `dossier`, `verify`, `compare`, `record_baseline`, `check_baseline`.
- To analyse data: `monitor`, `log_bf01_t`, `log_bf01_z`.
- To build a study: `Study`, `Design`, `Analysis`, `Scenario`, `Criterion`, `Predictive`, `Recruitment`, `FollowUp`,
  `Units`, `Published`.
- Endpoints: `TTest`, `Mean`, `Binary`, `Proportion`, `Survival`, `Correlation`, `Estimate`.
- Priors: `Cauchy`, `Normal`, `StudentT`, `Point`, `Moment`, `Beta`, `StretchedBeta`, `Flat`, `Mixture`, `Arms`,
  `Gamma`.
- Errors: `BfseqError`, and its kinds `InputError` and `ComputationError`.

Examples
--------
>>> import bfseq
>>> study = bfseq.load("low-pv")  # A bundled example. bfseq.example() lists them all.
>>> result = bfseq.evaluate(study)  # print(result) shows the whole report.
>>> round(result.scenarios["effect"].expected_n, 1)
47.9
"""

import lazy_loader as _lazy_loader

from bfseq.model import showing as _showing
from bfseq.model.version import VERSION as __version__

# The names in __init__.pyi load on first use, so that a command pays only for what it needs.
__getattr__, _dir, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_names, "__version__"]


def __dir__() -> list[str]:
    # `help` would otherwise print the whole documentation of every name. The docstring lists the names.
    return [] if _showing.is_asked_by_help() else _dir()


def _views() -> _showing.Views:
    from bfseq import views

    return views


_showing.views = _views
