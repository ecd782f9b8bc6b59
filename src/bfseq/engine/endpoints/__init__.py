"""Each endpoint's module here has the name of its type, and a class `EndpointModel`."""

from functools import lru_cache
from importlib import import_module

from bfseq.engine.endpoints.base import Model
from bfseq.model.design import Design


@lru_cache(maxsize=16)
def model_of(design: Design) -> Model:
    """Cached, so that scenarios share the boundaries and the effect-free pass."""
    model: Model = import_module(f"{__name__}.{design.endpoint.type}").EndpointModel(design)
    return model
