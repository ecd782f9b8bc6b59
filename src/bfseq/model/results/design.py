"""A study's figures under all of its scenarios."""

from bfseq.model.design import Design
from bfseq.model.results.base import Result
from bfseq.model.results.characteristics import Evaluation, Simulation


class StudyEvaluation(Result):
    name: str
    design: Design
    scenarios: tuple[Evaluation, ...]


class StudySimulation(Result):
    name: str
    design: Design
    trials: int
    seed: int
    scenarios: tuple[Simulation, ...]
