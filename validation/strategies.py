"""Hypothesis strategies over whole designs."""

import math
from itertools import accumulate

from hypothesis import reject, strategies as st

import bfseq

EXACT = ("mean", "estimate", "t", "binary", "proportion")
APPROXIMATE = ("welch", "correlation", "survival")


def decimals(lowest, highest):
    """Short decimals, which keep a shrunk design readable."""
    return st.integers(round(100 * lowest), round(100 * highest)).map(lambda hundredths: hundredths / 100)


SCALES = st.sampled_from([1, 0.7, 0.35, 0.1, 0.02, 3, 20])
RATES = st.sampled_from([0.5, 0.2, 0.35, 0.8, 0.05, 0.01, 0.97, 0.999])
SHAPES = st.sampled_from([1, 2, 0.5, 8, 0.1, 60])
K1 = st.sampled_from([0.1, 1 / 3, 1 / 30, 0.95, 1e-3, 1e-8, 0])
K0 = st.sampled_from([3, 10, 1.05, 30, 1e4, math.inf])
LOCATIONS = st.just(0.0) | decimals(-1.5, 1.5)
EFFECT_PRIORS = st.one_of(
    st.builds(bfseq.Normal, location=LOCATIONS, scale=SCALES),
    st.builds(bfseq.Cauchy, location=LOCATIONS, scale=SCALES),
    st.builds(bfseq.Moment, scale=SCALES),
    st.builds(bfseq.StudentT, location=LOCATIONS, scale=SCALES, df=st.sampled_from([3, 0.5, 10, 300])),
    st.builds(bfseq.Point, location=decimals(-1.5, 1.5)),
)
RATE_PRIORS = st.builds(bfseq.Beta, a=SHAPES, b=SHAPES) | st.builds(bfseq.Point, location=RATES)


@st.composite
def sizes(draw, least, most_looks):
    count = draw(st.integers(1, min(6, most_looks)) | st.integers(1, most_looks))
    steps = st.sampled_from([1, 2, 3, 5] + [10, 40] * (count <= 10))
    gaps = draw(st.lists(steps, min_size=count - 1, max_size=count - 1) | steps.map(lambda step: [step] * (count - 1)))
    return list(accumulate([least + draw(st.sampled_from([0, 1, 3, 10, 40, 150])), *gaps]))


@st.composite
def endpoints(draw, kind, n):
    groups = draw(st.sampled_from([1, 2]))
    sd = st.sampled_from([1, 0.3, 4])
    if kind in ("mean", "welch"):
        control = draw(st.none() | sd) if groups == 2 else None
        return bfseq.Mean(groups=groups, sd=draw(sd), sd_control=control, sd_known=kind == "mean")
    if kind == "estimate":
        return draw(st.sampled_from([bfseq.Estimate(unit_sd=2), bfseq.Estimate(se=[size**-0.7 for size in n])]))
    if kind == "survival":
        return bfseq.Survival(
            allocation=draw(st.sampled_from([0.5, 0.6])),
            accrual_time=draw(st.sampled_from([24, 0, 100])),
            shape=draw(st.sampled_from([1, 0.7, 2])),
            dropout_hazard=draw(st.sampled_from([0, 0.01])),
        )
    simple = {"t": bfseq.TTest(groups=groups), "correlation": bfseq.Correlation()}
    rate = draw(RATES)
    return (simple | {"binary": bfseq.Binary(control_rate=rate), "proportion": bfseq.Proportion(null_rate=rate)})[kind]


@st.composite
def designs(draw, kinds=EXACT, most_looks=60, first=0, point_null=False):
    kind = draw(st.sampled_from(kinds))
    n = draw(sizes(max(first, {"t": 2, "welch": 2, "correlation": 4, "survival": 3}.get(kind, 1)), most_looks))
    endpoint = draw(endpoints(kind, n))
    n_control = None
    if endpoint.has_control_n and draw(st.booleans()):
        ratio = draw(st.sampled_from([0.5, 2, 0.3]))
        n_control = [max(first, 2, round(ratio * size)) for size in n]
    prior = draw(RATE_PRIORS if kind == "proportion" else EFFECT_PRIORS)
    alternative = draw(st.sampled_from(["two-sided", "greater", "less"]))
    directional = alternative != "two-sided" and prior.family != "point" and not point_null and draw(st.booleans())

    def thresholds(values):
        return draw(values | values | st.lists(values, min_size=len(n), max_size=len(n)))

    try:
        analysis = bfseq.Analysis(
            prior=prior,
            alternative=alternative,
            null="directional" if directional else "point",
            null_value=0 if kind in ("t", "proportion") else draw(st.sampled_from([0, 0, 0, -0.2])),
            k1=thresholds(K1),
            k0=thresholds(K0),
        )
        return bfseq.Design(endpoint=endpoint, analysis=analysis, n=n, n_control=n_control)
    except bfseq.InputError:  # a prior with no mass on its side of the null
        reject()


def fixed_effects(design):
    return st.just(design.null_value) | (RATES if design.endpoint.type == "proportion" else decimals(-1.5, 1.5))


def effects(design):
    return fixed_effects(design) | (RATE_PRIORS if design.endpoint.type == "proportion" else EFFECT_PRIORS)


@st.composite
def studies(draw, effects_of=effects, **options):
    design = draw(designs(**options))
    return bfseq.Study(design=design, scenarios=[bfseq.Scenario(name="drawn", effect=draw(effects_of(design)))])
