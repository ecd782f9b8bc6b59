# Seconds that R's packages take on boundaries that are given. Usage: Rscript timing.R CASES.json
suppressMessages({
  library(jsonlite)
  library(mvtnorm)
  library(rpact)
})
cases <- fromJSON(commandArgs(trailingOnly = TRUE)[1], simplifyDataFrame = FALSE)
set.seed(1)

# The paper's method, at pmvnorm's default accuracy.
rectangles <- function(case) {
  root <- sqrt(case$information)
  covariance <- outer(root, root, pmin) / outer(root, root, pmax) + case$sd^2 * outer(root, root)
  for (look in seq_along(root)) {
    earlier <- seq_len(look - 1)
    upto <- seq_len(look)
    for (ends in list(c(case$upper[look], Inf), c(-Inf, case$lower[look]))) {
      pmvnorm(c(case$lower[earlier], ends[1]), c(case$upper[earlier], ends[2]), mean = case$mean * root[upto],
              sigma = covariance[upto, upto, drop = FALSE])
    }
  }
}

null <- cases[[2]]
bounds <- rbind(null$lower, null$upper)
rates <- null$information / max(null$information)
recursion <- replicate(10, system.time(for (i in 1:10) rpact:::.getGroupSequentialProbabilities(bounds, rates))[[3]])
cat(toJSON(list(mvtnorm = system.time(lapply(cases, rectangles))[[3]], rpact = min(recursion) / 10),
           auto_unbox = TRUE, digits = NA))
