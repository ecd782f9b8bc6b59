"""Priors on each arm, and the lattice's memory of evidence."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.evidence import arms
from bfseq.engine.routes import lattice_memory
from bfseq.engine.routes.lattice import stops_at_counts
from bfseq.model.design import with_analysis, with_endpoint
from bfseq.simulator import rules
from bfseq.simulator.endpoints import cohort_of
from validation import strategies
from validation.support import seeded

UNIFORM = bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=1, b=1))


def design_of(prior, n, n_control, measure="risk-difference", **analysis):
    settings = {"alternative": "greater", "null": "directional", "k1": 0.1, "k0": 3} | analysis
    endpoint = bfseq.Binary(control_rate=0.3, measure=measure)
    return bfseq.Design(
        endpoint=endpoint, analysis=bfseq.Analysis(prior=prior, **settings), n=[n], n_control=[n_control]
    )


def decided(design, events, controls):
    endpoint, rule, _ = assemble(design)
    observed = endpoint.from_counts(*endpoint.looks[:2], np.array(events, float), np.array(controls, float))
    return rule.decide(observed, np.zeros(1, dtype=np.intp))


def simulated(design, look, events, controls):
    return cohort_of(design)(design, np.zeros(1), None, "", False).of_counts(look, events, controls).statistics


@pytest.mark.parametrize(("events", "controls", "n"), [(3, 1, 5), (0, 0, 40), (260, 240, 500), (2000, 0, 2000)])
def test_uniform_priors_give_a_hypergeometric_tail_however_far_out(events, controls, n):
    """Pr(treatment is worse) counts the ways to order the responses of two samples that are one larger."""
    ways = stats.hypergeom(2 * n + 2, events + controls + 1, n + 1).logpmf(np.arange(n + 2))
    expected = special.logsumexp(ways[events + 1 :]) - special.logsumexp(ways[: events + 1])
    assert decided(design_of(UNIFORM, n, n), [events], [controls]).log_bf01 == pytest.approx(expected, 1e-9, 1e-9)


@pytest.mark.slow
@seeded(25)
@given(
    st.builds(bfseq.Arms, treatment=strategies.ARM_PRIORS, control=strategies.ARM_PRIORS),
    st.sampled_from([(1, 1), (12, 3), (60, 200)]),
    strategies.MEASURES,
    st.sampled_from([{"null": "point"}, {"null": "point", "alternative": "two-sided"}, {"alternative": "less"}])
    | strategies.MARGINS.map(lambda margin: {"null_value": margin}),
)
def test_both_sides_weigh_counts_alike(prior, sizes, measure, analysis):
    design = design_of(prior, *sizes, measure, **analysis)
    events, controls = (counts.ravel() for counts in np.meshgrid(*np.round(np.outer(sizes, [0, 0.1, 0.5, 1]))))
    expected = simulated(design, 0, events, controls).direct(design.analysis, np.arange(len(events)))
    np.testing.assert_allclose(decided(design, events, controls).log_bf01, expected, rtol=1e-7, atol=1e-7)


def test_the_lattice_gives_every_table_the_simulators_decision():
    design = bfseq.load("historical-controls").design
    endpoint, rule, _ = assemble(design)
    for_h1, for_h0 = stops_at_counts(endpoint, rule, endpoint.looks, 0, np.arange(25), np.arange(13))
    ours = np.where(for_h1, "h1", np.where(for_h0, "h0", "continue")).T.ravel().tolist()
    controls, events = (counts.ravel() for counts in np.mgrid[:13.0, :25.0])
    h1, h0 = rules.rule_of(design).decide(0, simulated(design, 0, events, controls))
    assert ours == np.where(h1, "h1", np.where(h0, "h0", "continue")).tolist()
    assert set(ours) == {"h1", "h0", "continue"}


def test_there_is_no_asymptotic_route_and_an_estimate_is_not_enough():
    design = design_of(UNIFORM, 10, 10)
    with pytest.raises(bfseq.InputError, match="asymptotic"):
        bfseq.evaluate(design, effect=0, method="asymptotic")
    endpoint, rule, _ = assemble(design)
    with pytest.raises(bfseq.InputError, match="must give the responses in each arm"):
        rule.decide(endpoint.from_summary(*endpoint.looks[:2], {"estimate": np.ones(1), "se": np.ones(1)}), 0)


def test_other_control_rates_and_thresholds_weigh_no_table_again(monkeypatch):
    design = design_of(UNIFORM, 30, 20)
    changed = with_analysis(with_endpoint(design, control_rate=0.6), k1=0.01)
    lattice_memory.forget()
    afresh = bfseq.evaluate(changed, effect=0.2)
    lattice_memory.forget()
    assemble.cache_clear()
    bfseq.evaluate(design, effect=0)
    monkeypatch.delattr(arms.ArmsEvidence, "_log_sides")
    assert bfseq.evaluate(changed, effect=0.2) == afresh


@pytest.mark.parametrize(
    "change",
    [
        lambda design: with_endpoint(design, measure="log-risk-ratio"),
        lambda design: with_endpoint(design, control_rate=0.9),
        lambda design: with_analysis(design, null_value=-0.1),
        lambda design: with_analysis(design, null="point"),
        lambda design: with_analysis(design, alternative="less"),
        lambda design: with_analysis(design, prior=bfseq.Normal(scale=2)),
        lambda design: design.replace(n_control=[150]),
    ],
)
def test_what_is_remembered_of_one_design_never_changes_another(change):
    design = design_of(bfseq.Normal(scale=0.3), 200, 200)
    lattice_memory.forget()
    assemble.cache_clear()
    afresh = bfseq.evaluate(change(design), effect=0.05)
    lattice_memory.forget()
    assemble.cache_clear()
    bfseq.evaluate(design, effect=0.05)
    assert bfseq.evaluate(change(design), effect=0.05) == afresh


def test_a_design_prior_past_a_rate_of_one_counts_as_that_rate():
    design = with_endpoint(design_of(UNIFORM, 6, 6), control_rate=0.5)
    ends = [bfseq.evaluate(design, effect=effect).cum_h1[0] for effect in (-0.5, 0.5)]
    # All but 4e-7 of this prior lies beyond one end or the other.
    assert bfseq.evaluate(design, effect=bfseq.Normal(scale=1e6)).cum_h1[0] == pytest.approx(np.mean(ends), abs=4e-7)
