# An engine for `bfseq compare` that simulates raw data, and takes each Bayes factor from the package BayesFactor.
# It also needs jsonlite. The number of trials may come before the design:
#
#   bfseq compare jzs-5-looks --engine "Rscript simulation.R 2000"

## Read the design, and decline what is not supported ------------------------------------------------------------

arguments <- commandArgs(trailingOnly = TRUE)
trials <- if (length(arguments) > 1) as.integer(arguments[1]) else 1000
study <- jsonlite::fromJSON(tail(arguments, 1), simplifyDataFrame = FALSE)
design <- study$design
analysis <- design$analysis
n <- design$n
n_control <- if (is.null(design$n_control)) 0 * n else design$n_control
k1 <- as.numeric(analysis$k1)
k0 <- as.numeric(analysis$k0) # "inf" becomes Inf

reply <- function(...) {
  cat(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA))
  quit(save = "no")
}
needs <- function(condition, what) if (!isTRUE(condition)) reply(unsupported = paste("It needs", what))
needs(study$format == 1, "format 1.")
needs(design$endpoint$type == "t", "a t-test.")
needs(analysis$rule == "bayes-factor" && analysis$null == "point", "a Bayes factor against a point null.")
needs(analysis$prior$family == "cauchy" && analysis$prior$location == 0, "a Cauchy prior centred at zero.")
needs(all(sapply(study$scenarios, \(s) s$effect$family) %in% c("point", "normal")), "a fixed or normal effect.")
needs(n[1] >= 2 && !any(n_control == 1), "two observations in each group.")

## Compute -------------------------------------------------------------------------------------------------------

side <- switch(analysis$alternative, greater = c(0, Inf), less = c(-Inf, 0))

# The look at which one trial ends, and why.
trial <- function(effect) {
  treated <- rnorm(max(n), if (effect$family == "normal") rnorm(1, effect$location, effect$scale) else effect$location)
  controls <- rnorm(max(n_control))
  for (look in seq_along(n)) {
    t <- t.test(head(treated, n[look]), if (n_control[look]) head(controls, n_control[look]), var.equal = TRUE)$statistic
    log_bf10 <- suppressMessages(
      BayesFactor::ttest.tstat(t, n[look], n_control[look], nullInterval = side, rscale = analysis$prior$scale)$bf
    )
    if (-log_bf10 <= log(k1[look])) return(c(look = look, h1 = 1, h0 = 0))
    if (-log_bf10 >= log(k0[look])) return(c(look = look, h1 = 0, h0 = 1))
  }
  c(look = length(n), h1 = 0, h0 = 0)
}

figures <- function(scenario) {
  ends <- as.data.frame(t(replicate(trials, trial(scenario$effect))))
  by_look <- function(stopped) cumsum(tabulate(ends$look[stopped == 1], length(n))) / trials
  list(name = scenario$name, cum_h1 = by_look(ends$h1), cum_h0 = by_look(ends$h0),
       expected_n = mean(n[ends$look]), sd_n = sd(n[ends$look]))
}

## Reply. With `trials`, bfseq allows for the Monte Carlo error --------------------------------------------------

set.seed(1)
reply(trials = trials, scenarios = lapply(study$scenarios, figures))
