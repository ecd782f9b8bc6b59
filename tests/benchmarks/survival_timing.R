# CPU seconds that rpact takes to simulate one survival trial. Usage: Rscript survival_timing.R CASE.json
suppressMessages({
  library(jsonlite)
  library(rpact)
})
case <- fromJSON(commandArgs(trailingOnly = TRUE)[1])
design <- getDesignGroupSequential(kMax = 3, futilityBounds = c(-0.529, 0.221), typeOfDesign = "P", alpha = 0.03)
simulate <- function() {
  getSimulationSurvival(design, hazardRatio = 0.7, median2 = 12, directionUpper = FALSE, allocation1 = 2, allocation2 = 1,
                        accrualTime = c(0, 24), maxNumberOfSubjects = 501, plannedEvents = c(100, 200, 300),
                        maxNumberOfIterations = case$trials, seed = 1)
}
seconds <- replicate(3, sum(system.time(simulate())[1:2]))
cat(toJSON(list(seconds = min(seconds) / case$trials), auto_unbox = TRUE, digits = NA))
