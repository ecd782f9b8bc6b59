"""Each endpoint's module here has the name of its type, and a class `EndpointCohort`."""

from importlib import import_module

from bfseq.model.design import Design
from bfseq.simulator.endpoints.base import Cohort


def cohort_of(design: Design) -> type[Cohort]:
    cohort: type[Cohort] = import_module(f"{__name__}.{design.endpoint.type}").EndpointCohort
    return cohort
