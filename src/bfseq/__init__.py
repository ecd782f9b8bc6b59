"""Exact, cross-validated operating characteristics of sequential Bayes factor designs."""

import lazy_loader as _lazy_loader

from bfseq.model import showing as _showing
from bfseq.model.version import VERSION as __version__

# The names in __init__.pyi load on first use, so that a command pays only for what it needs.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_names, "__version__"]


def _views() -> _showing.Views:
    from bfseq import views

    return views


_showing.views = _views
