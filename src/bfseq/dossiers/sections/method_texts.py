"""The paragraphs of the methods section."""

ESTIMATORS = {
    "log-rank": (
        "The log hazard ratio is estimated by (O - E) / V, with standard error 1 / sqrt(V). O - E is the number of "
        "events on treatment minus its expectation, and V the log-rank variance. This estimate shrinks large effects "
        "towards no effect. At each look the data are cut at the calendar time of the look's last event."
    ),
    "cox": (
        "The log hazard ratio is the maximum of Cox's partial likelihood, with its Wald standard error. Where "
        "that maximum is infinite, the log-rank estimate (O - E) / V takes its place. At each look the data are "
        "cut at the calendar time of the look's last event."
    ),
}
LIKELIHOODS = {
    "z": (
        "The likelihood of the effect is normal, centred at the estimate and with its standard error. The statistic z "
        "is the estimate minus the null value, divided by that standard error."
    ),
    "t": (
        "For a t-statistic with v degrees of freedom and effective size N (n, or n1 n2 / (n1 + n2)), the "
        "likelihood is the non-central t density with parameter effect times sqrt(N)."
    ),
    "responses": ("The likelihood of the event rate is binomial. Beta priors give incomplete beta functions."),
    "stretched-beta": (
        "The likelihood of the correlation rho is the exact density of the Pearson correlation of bivariate "
        "normal data, in "
        "Hotelling's form. Under the stretched beta prior, (rho + 1) / 2 is Beta(1 / width, 1 / width). The statistic "
        "z is Fisher's z minus the null value, times sqrt(n - 3)."
    ),
    "arms": (
        "Each group's count has a binomial likelihood and a prior of its own, so each rate's posterior is a beta or a "
        "mixture of betas. The probability that the effect passes a value is an integral over the control rate: of "
        "its density, times the probability that the treatment rate passes the corresponding value."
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
    "At a given control mean, the rule has two critical values for the treatment mean. The joint density of the two "
    "means is carried from look to look by quadrature, over the values at which the study continues."
)
MIXTURE = (
    "Under a mixture prior each integral is the weighted sum of its components' integrals, so the data shift weight "
    "to the components that fit them. A hypothesis truncates the whole mixture, and not each component."
)
INTERVAL_NULL = (
    "An interval null takes the prior inside the interval as H0, and the prior outside it as H1, each "
    "renormalised. The type I error is the larger of those at the interval's two ends."
)

RECURSION = (
    "The asymptotic method carries the distribution of the score S = Z sqrt(I) over the continuation region by "
    "Gauss-Legendre quadrature, where I is the information. Under a normal design prior with mean m and SD s, the "
    "step to the next look is"
)
RECURSION_STEP = "S' | S ~ N(S + D (m + w (S - m I)), D + D\u00b2 w),   D = I' - I,   w = s\u00b2 / (1 + s\u00b2 I)"
AFTER_RECURSION = (
    "With a normal outcome of known variance, this is exact. Other design priors are averaged over by adaptive "
    "quadrature of fixed-effect results."
)
LATTICE = (
    "For a binary outcome, the probability of every possible table of counts is carried from look to look, and the "
    "tables that stop the study are removed. Tails with a probability below 1e-13 are dropped. Evidence that differs "
    "from a threshold by less than a relative 1e-9 is taken to have reached it."
)
# The keys are the values of `Endpoint.best_route`.
ROUTES = {
    "recursion": None,  # RECURSION describes it.
    "t chain": (
        "The t-statistics form a Markov chain whose backward step does not depend on the effect. With r = t / "
        "sqrt(v), primes for the next look and a\u00b2 = 1 - b\u00b2 = N / N', r = (a r' + b sin p) / (sqrt(B) cos "
        "p). Here p has density proportional to cos(p)^(v' - 2), and independently B ~ Beta(v / 2, (v' - v - 1) / 2). "
        "The probability of no earlier stop given r is carried as adaptive piecewise polynomials, and integrated "
        "against each look's non-central t density."
    ),
    "one count": LATTICE,
    "two counts": LATTICE
    + (
        " For an estimate and its standard error, a table with a zero cell has 0.5 added to all four cells. The "
        "asymptotic method instead fixes the standard error at the rates that the centre of the design prior implies."
    ),
    "correlation chain": (
        "The sample correlations form a Markov chain whose backward step does not depend on the true correlation. "
        "Given the x values, r / sqrt(1 - r\u00b2) steps as a t-statistic does, and the ratio of the two looks' sums "
        "of squares of x is Beta((n - 1) / 2, (n' - n) / 2). The probability of no earlier stop given r is carried as "
        "adaptive piecewise polynomials, and integrated against each look's exact density of r."
    ),
    "refined": (
        "The refined method follows the expected numbers at risk in each group, from the accrual, the hazards, "
        "dropout and the allocation. Integrals over follow-up give the mean of the estimating equation. Each "
        "participant's influence on it gives its variance, and its covariance with the information and with the other "
        "looks. With a correction for skewness, each look's stopping regions become limits on a standard normal "
        "variable, and these variables are taken as a Markov chain. The expected dates take the count of events by "
        "any date as binomial. This is an approximation, so the reported results come from the simulation."
    ),
}
_COUNT_PREDICTION = (
    "A predictive probability is a sum over the future counts with which the final test succeeds. Under a beta prior "
    "these counts are beta-binomial, and under a point prior they are binomial. The simulation finds the same "
    "probability in another way: it adds one participant at a time, whose probability of the event is the posterior "
    "mean rate."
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
    "A predictive stop needs a probability that is strictly past its threshold; a probability within 1e-9 of the "
    "threshold does not count as past it. The boundaries combine the predictive stops with the design's own rule. No "
    "predictive probability is simulated."
)
STOP_OF_ENROLMENT = (
    "A stop of enrolment adds one step to the calculation, from the participants with an outcome to all who are "
    "enrolled. The final test then uses the thresholds of the last look. Such a trial is counted at the look where it "
    "stopped enrolling, and its n is the number enrolled. For any other stop, n is the sample size of that look. No "
    "estimate is adjusted for stopping, because the results of such a design cannot be ranked by their strength."
)
FOLLOW_UP = (
    "With partial follow-up, each simulated trial draws every participant's date of entry and time to the event. At a "
    "look, everyone is censored at its date. The hazard of each interval of follow-up in each arm then has a gamma "
    "posterior. One imputation draws these hazards once. It then completes each participant in follow-up, given "
    "survival so far, and each one who is still to enter (Broglio, Connor and Berry, 2014). The imputations end once "
    "the rest could change no comparison with a threshold, which leaves the decisions as they are. A trial that stops "
    "enrolling is counted at the look where enrolment stops, and its n is the number enrolled."
)
COMPARATORS = (
    "The fixed design tests once, at the maximum n. The O'Brien-Fleming design tests at every look, and its critical "
    "value is a constant divided by the square root of the information fraction. The constant of each design is "
    "chosen to give the type I error that is stated beside their table, as nearly as discrete data allow."
)
AFTER_STOPPING = (
    "The adjusted estimates order outcomes stage-wise. An outcome is more extreme than another if it is an "
    "earlier stop on the side of the effect, or reaches the same look with a larger statistic. The "
    "median-unbiased estimate and the 95% limits are the effects at which a more extreme outcome has probability "
    "0.5, 0.025 and 0.975."
)

SIMULATION = (
    "Each simulated trial first draws its true effect from the design prior. It then draws each observation, or each "
    "stage's estimate if the design lists its standard errors. It is analysed at every look as real data would be. "
    "The evidence comes from integrating the likelihood times the prior over the effect, and is compared with the "
    "thresholds as the design file states them. The simulation never uses a calculated boundary. To save time, the "
    "integral is interpolated from a table; if a value is within the table's error bound of a threshold, it is "
    "integrated directly. Trials run in fixed blocks. Each block has its own PCG64 random stream, determined by the "
    "seed, the scenario and the block's number, so the results do not depend on the number of processes."
)
CHECKS = (
    "The file results.json lists every result, with the method that gave it and the way in which it was checked. A "
    "result is checked by an independent method, or against other checked results from which it must follow. The "
    "verdict follows from these checks. Each boundary is checked by applying the simulation's own stopping rule just "
    "inside and just outside it. The non-binding type I error is checked by simulated trials that ignore the stop for "
    "H0 or for futility. Simple summaries of the generated data are compared with the effects that the design file "
    "states. The calculating program analyses a sample of the simulated trials again, and must reach the same "
    "decision at the same look in each. With a binary outcome, the simulation's rule is also applied to every table "
    "of counts that is not negligibly rare, which checks a result without Monte Carlo error."
)
