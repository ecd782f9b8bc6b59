"""The methods and their limits, as a dossier states them."""

from collections.abc import Sequence

from bfseq.dossiers.sections.subject import Subject
from bfseq.report.document.blocks import Block, Bullets, Code, Heading, Paragraph
from bfseq.report.views.agreement import routes

_Z_TEST = (
    "For an estimate with standard error se, BF10 is the normal likelihood averaged over the prior under H1, over its "
    "value at the null (or its average under a directional H0). Normal and moment priors give closed forms. A Cauchy "
    "or t prior is a scale mixture of normals, summed by the trapezoid rule in the log variance."
)
_T_TEST = (
    "For a t-statistic with v degrees of freedom and effective size N (n, or n1 n2 / (n1 + n2)), BF10 is the "
    "non-central t density with parameter effect \u00d7 sqrt(N), averaged over the prior, over the central density. "
    "The engine computes it as the normal-likelihood Bayes factor averaged over R ~ chi(v + 1) at z = R t / sqrt(v + "
    "t\u00b2)."
)
_BINOMIAL_TEST = (
    "For a count of responses, BF10 is the binomial likelihood averaged over the prior under H1, over its value at the "
    "null rate (or its average under a directional H0). Beta priors give incomplete beta functions."
)
_T_CHAIN = (
    "The t-statistics form a Markov chain whose backward step is free of the effect. With r = t / sqrt(v), primes "
    "for the next look and a\u00b2 = 1 - b\u00b2 = N / N', r = (a r' + b sin p) / (sqrt(B) cos p). Here p has "
    "density proportional to cos(p)^(v' - 2), and independently B ~ Beta(v / 2, (v' - v - 1) / 2). The probability "
    "of no earlier stop given r is carried as adaptive piecewise polynomials, and integrated against each look's "
    "non-central t density."
)
_LATTICE = (
    "For counts, the probability of every possible table is carried from look to look, and the tables whose Bayes "
    "factor reaches a threshold are removed. Tails below 1e-13 are trimmed. A Bayes factor within a relative 1e-9 of "
    "a threshold has reached it. A two-by-two table with a zero cell has 0.5 added to all four cells; the asymptotic "
    "route instead fixes the standard error at the rates that the centre of the design prior implies."
)


def methods(subjects: Sequence[Subject]) -> list[Block]:
    designs = [subject.design for subject in subjects]
    statistics = {design.endpoint.statistic for design in designs}
    tests = [
        text for name, text in (("z", _Z_TEST), ("t", _T_TEST), ("responses", _BINOMIAL_TEST)) if name in statistics
    ]
    exact = [_T_CHAIN] * ("t" in statistics) + [_LATTICE] * any(design.endpoint.has_counts for design in designs)
    return [
        Heading("Methods and limits", new_page=len(designs) > 1),
        Paragraph(
            "Each figure is reached by up to three routes. Exact against simulated finds faults; asymptotic "
            "against exact measures the approximation."
        ),
        routes([scenario for subject in subjects for scenario in subject.result.scenarios]),
        Heading("Bayes factors and boundaries", 2),
        *map(Paragraph, tests),
        Paragraph(
            "The log Bayes factor has at most two roots for each threshold. They come from closed forms where "
            "those exist, and otherwise from a bracketed search."
        ),
        Heading("Stop probabilities", 2),
        Paragraph(
            "The asymptotic route carries the distribution of the score S = Z sqrt(I) over the continuation region by "
            "Gauss-Legendre quadrature, where I is the information. Under a normal design prior with mean m and SD s, "
            "the step to the next look is"
        ),
        Code("S' | S ~ N(S + D (m + w (S - m I)), D + D\u00b2 w),   D = I' - I,   w = s\u00b2 / (1 + s\u00b2 I)"),
        Paragraph(
            "With a normal outcome of known variance, this is exact. Other design priors are averaged over by "
            "adaptive quadrature of fixed-effect results."
        ),
        *map(Paragraph, exact),
        Heading("Simulation", 2),
        Paragraph(
            "Each trial draws its effect from the design prior, then each participant's outcome, and is analysed at "
            "every look as real data would be. Its Bayes factor comes from integrating likelihood times prior over "
            "the effect, and is compared with the thresholds; the simulator never sees a boundary. Tables of that "
            "integral save time, and a value within a table's error bound of a threshold is integrated directly. "
            "Trials run in fixed blocks, each with its own PCG64 stream keyed by seed, scenario and block, so the "
            "number of workers changes nothing."
        ),
        Heading("Limits", 2),
        Bullets(
            [
                (
                    "",
                    "The figures hold for the design as declared: looks at the planned sizes, independent "
                    "participants, outcomes known at once, none missing, and the stopping rule obeyed.",
                ),
                (
                    "",
                    "Agreement shows that two separate programs reach the same figures from one declaration. It "
                    "cannot show that the declaration describes the real study, or that its priors are well chosen.",
                ),
                (
                    "",
                    "A largest type I error over a grid is the largest at the points of that grid. Between them "
                    "it may be slightly higher.",
                ),
                ("", "The departures from the model are examples, not a worst case."),
                (
                    "",
                    "This dossier supplies evidence. It does not claim compliance with any guidance, or approval "
                    "by any authority.",
                ),
            ]
        ),
    ]
