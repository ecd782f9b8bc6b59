# An engine for `bfseq compare`, by the method of Pawel and Held: the test statistics are taken to be multivariate
# normal, and each way to stop is a rectangle. It needs the packages jsonlite and mvtnorm.
#
#   bfseq compare conformance --engine "Rscript rectangles.R" --method asymptotic --tolerance 0.0005
#
# To test a package of your own, keep the first and the last part, and call the package in between.

## Read the design, and decline what is not supported ------------------------------------------------------------

study <- jsonlite::fromJSON(tail(commandArgs(trailingOnly = TRUE), 1), simplifyDataFrame = FALSE)
design <- study$design
analysis <- design$analysis
prior <- analysis$prior
n <- design$n
k1 <- as.numeric(analysis$k1)
k0 <- as.numeric(analysis$k0) # "inf" becomes Inf

reply <- function(...) {
  cat(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA))
  quit(save = "no")
}
needs <- function(condition, what) if (!isTRUE(condition)) reply(unsupported = paste("It needs", what))
needs(study$format == 1, "format 1.")
needs(design$endpoint$type %in% c("mean", "t"), "a mean or a t-test.")
needs(analysis$rule == "bayes-factor" && analysis$null == "point", "a Bayes factor against a point null.")
needs(analysis$alternative != "two-sided", "a one-sided test.")
needs(prior$family %in% c("point", "normal", "cauchy", "t"), "a point, normal, Cauchy or t prior.")
needs(all(sapply(study$scenarios, \(s) s$effect$family) %in% c("point", "normal")), "a fixed or normal effect.")
needs(length(n) <= 8, "at most 8 looks.")

## Compute -------------------------------------------------------------------------------------------------------

# Effects are measured from the null value, towards the alternative.
towards <- function(effect) (effect - analysis$null_value) * if (analysis$alternative == "greater") 1 else -1

standard_errors <- function(endpoint) {
  sd <- if (endpoint$type == "t") 1 else endpoint[["sd"]]
  sd_control <- if (is.null(endpoint$sd_control)) sd else endpoint$sd_control
  sqrt(sd^2 / n + if (endpoint$groups == 2) sd_control^2 / design$n_control else 0)
}

# The likelihood of a statistic at each noncentrality, relative to that at zero.
likelihood_ratio <- function(statistic, noncentrality, look) {
  if (design$endpoint$type != "t") return(exp(noncentrality * statistic - noncentrality^2 / 2))
  # R's noncentral t loses its tails. So that normal ratio is averaged over r, a chi variable on df + 1 degrees of
  # freedom, by the trapezoid rule in log(r) around the peak.
  df <- n[look] - 1 + if (design$endpoint$groups == 2) design$n_control[look] - 1 else 0
  slope <- noncentrality * statistic / sqrt(df + statistic^2)
  peak <- (slope + sqrt(slope^2 + 4 * (df + 1))) / 2
  step <- 0.4 / sqrt(df + 1 + peak^2)
  log_r <- log(peak) + outer(step, -45:18)
  r <- exp(log_r)
  constant <- (df - 1) / 2 * log(2) + lgamma((df + 1) / 2)
  step * rowSums(exp((df + 1) * log_r - r^2 / 2 - constant + slope * r - noncentrality^2 / 2))
}

log_bf01 <- function(statistic, se, look) {
  centre <- towards(prior$location)
  if (prior$family == "point") return(-log(likelihood_ratio(statistic, centre / se, look)))
  df <- switch(prior$family, normal = Inf, cauchy = 1, t = prior$df)
  weighted <- function(shift) likelihood_ratio(statistic, shift, look) * dt((shift * se - centre) / prior$scale, df)
  # The integral is split where the likelihood and the prior have their peaks.
  cuts <- sort(unique(pmax(c(0, statistic + c(0, 6), (centre + c(-4, 0, 4) * prior$scale) / se, Inf), 0)))
  piece <- function(from, to) integrate(weighted, from, to, rel.tol = 1e-7, abs.tol = 1e-10)$value
  -log(sum(mapply(piece, head(cuts, -1), cuts[-1])) * se / prior$scale / pt(centre / prior$scale, df))
}

# BF01 falls as the statistic rises. A threshold that it does not cross within 25 of zero is taken as out of reach.
boundary <- function(k, se, look) {
  excess <- function(statistic) max(log_bf01(statistic, se, look), -700) - log(k)
  if (k == 0 || excess(25) > 0) return(Inf)
  if (k == Inf || excess(-25) < 0) return(-Inf)
  uniroot(excess, c(-25, 25), tol = 1e-7)$root
}

figures <- function(scenario) {
  se <- standard_errors(modifyList(design$endpoint, scenario$nuisance))
  upper <- mapply(boundary, k1, se, seq_along(n))
  lower <- mapply(boundary, k0, se, seq_along(n))
  spread <- if (scenario$effect$family == "normal") scenario$effect$scale else 0
  mean <- towards(scenario$effect$location) / se
  covariance <- outer(se, se, pmin) / outer(se, se, pmax) + spread^2 / outer(se, se)
  sd <- sqrt(diag(covariance))
  # The study continues at each earlier look, and then falls between `from` and `to`.
  rectangle <- function(look, from, to) {
    so_far <- seq_len(look)
    low <- replace(lower[so_far], look, from)
    high <- replace(upper[so_far], look, to)
    if (any(low >= high)) return(0)
    # mvtnorm can give NaN far out in a tail, so the limits are kept within 7 SD of the mean.
    near <- function(limit) mean[so_far] + pmin(pmax((limit - mean[so_far]) / sd[so_far], -7), 7) * sd[so_far]
    if (any(near(low) >= near(high))) return(0)
    mvtnorm::pmvnorm(near(low), near(high), mean[so_far], sigma = covariance[so_far, so_far, drop = FALSE],
                     algorithm = mvtnorm::GenzBretz(maxpts = 5e5, abseps = 2e-5))[1]
  }
  stop_h1 <- mapply(rectangle, seq_along(n), upper, Inf)
  stop_h0 <- mapply(rectangle, seq_along(n), -Inf, lower)
  expected_n <- max(n) - sum((stop_h1 + stop_h0) * (max(n) - n))
  list(name = scenario$name, cum_h1 = cumsum(stop_h1), cum_h0 = cumsum(stop_h0), expected_n = expected_n)
}

## Reply ---------------------------------------------------------------------------------------------------------

set.seed(1) # pmvnorm draws random numbers
reply(scenarios = lapply(study$scenarios, figures))
