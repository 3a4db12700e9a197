# Runs irace with a target runner that asks the calling Python process for each cost.
# Rscript irace_job.R RUNS SEED INSTANCES TEST, in a folder with parameters.txt and any defaults.txt
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
answers <- file("stdin", open = "r")

say <- function(kind, configuration, ...) {
  active <- Filter(function(value) !is.na(value), as.list(configuration))
  pairs <- paste0(names(active), "=", vapply(active, as.character, ""))
  cat("@", kind, ..., pairs, "\n")
  flush(stdout())
}

runner <- function(experiment, scenario) {
  say("run", experiment$configuration, experiment$instance, experiment$seed)
  list(cost = as.numeric(readLines(answers, n = 1)))
}

parameters <- readParameters("parameters.txt")
scenario <- defaultScenario(list(
  targetRunner = runner,
  instances = as.character(seq_len(as.integer(arguments[3])) - 1),
  maxExperiments = as.integer(arguments[1]),
  seed = as.integer(arguments[2]),
  testType = arguments[4],
  configurationsFile = if (file.exists("defaults.txt")) "defaults.txt" else "",
  logFile = "",
  quiet = TRUE
))
started <- proc.time()
elites <- irace(scenario = scenario, parameters = parameters)
spent <- sum((proc.time() - started)[1:2])
say("best", removeConfigurationsMetaData(elites[1, ]), spent, 0)
