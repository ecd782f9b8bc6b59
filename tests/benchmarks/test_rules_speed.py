"""Two arms with mixture priors, and 5 looks to 500 in each."""

import pytest

import bfseq
from bfseq.engine.routes import lattice_memory
from tests.benchmarks.test_speed import draw_normals

pytestmark = pytest.mark.speed
EXAMPLE = bfseq.load("historical-controls").design
MIXTURE = EXAMPLE.analysis.prior.control
DESIGN = bfseq.Design(
    endpoint=EXAMPLE.endpoint,
    analysis=EXAMPLE.analysis.replace(
        prior=bfseq.Arms(treatment=MIXTURE, control=MIXTURE),
        success=[bfseq.Criterion(effect=0, probability=0.99), bfseq.Criterion(effect=0.05, probability=0.5)],
        futility=[bfseq.Criterion(effect=0.1, probability=0.9)],
    ),
    n=range(100, 501, 100),
)


def test_two_scenarios(cold, timed, report):
    seconds, results = cold(lambda: [bfseq.evaluate(DESIGN, effect=e) for e in (0, 0.1)], 3, lattice_memory.forget)
    run = bfseq.simulate(DESIGN, effect=0.1, trials=20_000)
    assert (abs(results[1].cum_h1 - run.cum_h1) < 4 * run.se_cum_h1).all()
    report("mixture priors on two arms, against 2e8 normals", seconds, timed(lambda: draw_normals(2e8), 1), at_most=1)
