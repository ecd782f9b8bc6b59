"""The paragraphs of the methods section."""

ESTIMATORS = {
    "log-rank": (
        "The log hazard ratio is estimated by (O - E) / V, with standard error 1 / sqrt(V). O - E is the events "
        "on treatment less their expectation, and V the log-rank variance. This estimate shrinks large effects "
        "toward none. At each look the data are cut at the calendar time of the look's last event."
    ),
    "cox": (
        "The log hazard ratio is the maximum of Cox's partial likelihood, with its Wald standard error. Where "
        "that maximum is infinite, the log-rank estimate (O - E) / V takes its place. At each look the data are "
        "cut at the calendar time of the look's last event."
    ),
}
LIKELIHOODS = {
    "z": (
        "The likelihood of the effect is normal, around the estimate and with its standard error. z is the "
        "estimate less the null value, over that standard error."
    ),
    "t": (
        "For a t-statistic with v degrees of freedom and effective size N (n, or n1 n2 / (n1 + n2)), the "
        "likelihood is the non-central t density with parameter effect times sqrt(N)."
    ),
    "responses": ("The likelihood of the response rate is binomial. Beta priors give incomplete beta functions."),
    "stretched-beta": (
        "The likelihood of the correlation rho is the exact density of the sample correlation of normal pairs, in "
        "Hotelling's form. Under the stretched beta prior, (rho + 1) / 2 is Beta(1 / width, 1 / width). z is "
        "Fisher's z less the null value, times sqrt(n - 3)."
    ),
    "arms": (
        "Each group's count has a binomial likelihood and a prior of its own, so each rate's posterior is a beta "
        "or a mixture of betas. The probability that the effect passes a value is an integral over the control "
        "rate: of its density, times the probability that the treatment rate passes the matching cut."
    ),
    "two means": (
        "Each group's mean has a normal likelihood with a known SD, and a prior of its own. The posterior of each "
        "mean, and so that of their difference, is a normal distribution or a mixture of them."
    ),
}
ANCOVA = (
    "The estimate is the treatment's coefficient in a least-squares regression of the outcome on the treatment and the "
    "baseline value. Its standard error uses the residual variance, with 3 degrees of freedom fewer than participants."
)
TWO_MEANS = (
    "At a given control mean, the rule is two cuts on the treatment mean. The joint density of the two means is "
    "carried from look to look by quadrature, over the values at which the study continues."
)
MIXTURE = (
    "Under a mixture prior each integral is the weighted sum of its components' integrals, so the data shift "
    "weight to the components that fit them. A hypothesis cuts the whole mixture, and not each component."
)
INTERVAL_NULL = (
    "An interval null takes the prior inside the interval as H0, and the prior outside it as H1, each "
    "renormalised. The type I error is the larger of those at the interval's two ends."
)

RECURSION = (
    "The asymptotic route carries the distribution of the score S = Z sqrt(I) over the continuation region by "
    "Gauss-Legendre quadrature, where I is the information. Under a normal design prior with mean m and SD s, the "
    "step to the next look is"
)
RECURSION_STEP = "S' | S ~ N(S + D (m + w (S - m I)), D + D\u00b2 w),   D = I' - I,   w = s\u00b2 / (1 + s\u00b2 I)"
AFTER_RECURSION = (
    "With a normal outcome of known variance, this is exact. Other design priors are averaged over by adaptive "
    "quadrature of fixed-effect results."
)
LATTICE = (
    "For counts, the probability of every possible table is carried from look to look, and the tables that stop "
    "the study are removed. Tails below 1e-13 are trimmed. Evidence within a relative 1e-9 of a threshold has "
    "reached it."
)
# The keys are the values of `Endpoint.best_route`.
ROUTES = {
    "recursion": None,  # RECURSION describes it.
    "t chain": (
        "The t-statistics form a Markov chain whose backward step is free of the effect. With r = t / sqrt(v), "
        "primes for the next look and a\u00b2 = 1 - b\u00b2 = N / N', r = (a r' + b sin p) / (sqrt(B) cos p). Here "
        "p has density proportional to cos(p)^(v' - 2), and independently B ~ Beta(v / 2, (v' - v - 1) / 2). The "
        "probability of no earlier stop given r is carried as adaptive piecewise polynomials, and integrated "
        "against each look's non-central t density."
    ),
    "one count": LATTICE,
    "two counts": LATTICE
    + (
        " For an estimate and its standard error, a table with a zero cell has 0.5 added to all four cells. The "
        "asymptotic route instead fixes the standard error at the rates that the centre of the design prior "
        "implies."
    ),
    "correlation chain": (
        "The sample correlations form a Markov chain whose backward step is free of the true correlation. Given "
        "the x values, r / sqrt(1 - r\u00b2) steps as a t-statistic does, and the ratio of the two looks' sums of "
        "squares of x is Beta((n - 1) / 2, (n' - n) / 2). The probability of no earlier stop given r is carried "
        "as adaptive piecewise polynomials, and integrated against each look's exact density of r."
    ),
    "refined": (
        "The refined route follows the expected numbers at risk in each group, from the accrual, the hazards, "
        "dropout and the allocation. Integrals over follow-up give the mean of the estimating equation. Each "
        "participant's influence on it gives its variance, and its covariance with the information and with the "
        "other looks. With a correction for skewness, each look's stopping regions become limits on a standard "
        "normal variable, and these variables are taken as a Markov chain. The expected dates take the count of "
        "events by any date as binomial. None of this is exact, so the simulation gives the figures of record."
    ),
}
_COUNT_PREDICTION = (
    "A predictive probability is a sum over the future counts with which the final test succeeds. Under a beta prior "
    "these counts are beta-binomial, and under a point prior they are binomial. The simulation finds the same "
    "probability in another way: it adds one participant at a time, who responds with the posterior mean rate."
)
_NORMAL_PREDICTION = (
    "A predictive probability is that of the final estimate falling where the final test succeeds. Under each normal "
    "or point component of the prior, that estimate is normal given the data so far. An estimated standard error is "
    "taken to shrink as planned. The simulation finds the same probability in another way: it averages the "
    "conditional power over the posterior by quadrature."
)
_CHAIN_PREDICTION = (
    "A predictive probability comes from the exact distribution of the final statistic, given the present statistic "
    "and averaged over the posterior of the effect. It does not take the observed standard deviation as known. The "
    "simulation finds the same probability in another way: it averages the conditional power over the effect and "
    "over the unknown sums of squares."
)
PREDICTIONS = {
    "one count": _COUNT_PREDICTION,
    "two counts": _COUNT_PREDICTION,
    "recursion": _NORMAL_PREDICTION,
    "refined": _NORMAL_PREDICTION,
    "t chain": _CHAIN_PREDICTION,
    "correlation chain": _CHAIN_PREDICTION,
}
PREDICTIVE_THRESHOLDS = (
    "A predictive stop needs a probability that is strictly past its threshold; one within 1e-9 of it has not passed. "
    "The boundaries combine the predictive stops with the design's own rule. No predictive probability is simulated."
)
STOP_OF_ENROLMENT = (
    "A stop of enrolment adds one step to the calculation, from the participants with an outcome to all who are "
    "enrolled. The final test then uses the thresholds of the last look. Such a trial counts under the look at which "
    "it stopped enrolling, and its n is the number enrolled. Any other stop counts the n of its look. No estimate is "
    "adjusted for stopping, because the results of such a design cannot be ranked by their strength."
)
FOLLOW_UP = (
    "With partial follow-up, each simulated trial draws every participant's date of entry and time to the event. At a "
    "look, everyone is censored at its date. The hazard of each piece of follow-up in each arm then has a gamma "
    "posterior. One imputation draws these hazards once. It then completes each participant in follow-up, given "
    "survival so far, and each one who is still to enter (Broglio, Connor and Berry, 2014). The imputations end once "
    "the rest could change no comparison with a threshold, which leaves the decisions as they are. A trial that stops "
    "enrolling counts under the look at which it does so, and its n is the number enrolled."
)
COMPARATORS = (
    "The fixed design tests once, at the maximum n. The O'Brien-Fleming design tests at every look, against a "
    "constant over the square root of the share of the information. Each constant is set so that the type I error "
    "is the one that is named beside their table, as nearly as the data's discreteness allows."
)
AFTER_STOPPING = (
    "The adjusted estimates order outcomes stage-wise. An outcome is more extreme than another if it is an "
    "earlier stop on the side of the effect, or reaches the same look with a larger statistic. The "
    "median-unbiased estimate and the 95% limits are the effects at which a more extreme outcome has probability "
    "0.5, 0.025 and 0.975."
)

SIMULATION = (
    "Each trial draws its effect from the design prior, then each participant's outcome (or each stage's estimate, "
    "where the design lists its standard errors), and is analysed at every look as real data would be. Its evidence "
    "comes from integrating likelihood times prior over the effect, and is compared with the rule as it was written; "
    "the simulator never sees a boundary. Tables of that integral save time, and a value within a table's error bound "
    "of a threshold is integrated directly. Trials run in fixed blocks, each with its own PCG64 stream keyed by seed, "
    "scenario and block, so the number of workers changes nothing."
)
CHECKS = (
    "Each figure is an entry in a ledger, with the route that gave it and what checked it: an independent route, or "
    "the checked figures that it must follow from. The verdict follows from those entries. Boundaries are checked by "
    "asking the simulator's own rule just inside and just outside each. The non-binding type I error is checked by "
    "simulated trials that ignore their stop. Plain summaries of the generated data are held against the effects as "
    "the design file writes them. In the replay check, simulated raw trials are analysed again by the engine, which "
    "must reach the same decision at the same look in each. With counts, the simulator's rule also decides every "
    "likely table, which checks a figure without Monte Carlo error."
)
