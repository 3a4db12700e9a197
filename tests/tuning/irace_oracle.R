# For each parameters file, samples settings as irace does, and prints what the runner would get.
# Rscript irace_oracle.R FILE...
suppressMessages(library(irace))
set.seed(1)
for (file in commandArgs(trailingOnly = TRUE)) {
  parameters <- readParameters(file)
  settings <- irace:::sampleUniform(parameters, 12, digits = 4)
  for (row in seq_len(nrow(settings))) {
    values <- settings[row, parameters$names, drop = FALSE]
    shown <- vapply(values, function(value) if (is.na(value)) "NA" else as.character(value), "")
    line <- buildCommandLine(values, parameters$switches)
    # irace hands that line to a shell.
    words <- system(paste("for word in", line, "; do printf '%s\\n' \"$word\"; done"), intern = TRUE)
    cat(file, paste(shown, collapse = "\t"), paste(words, collapse = "\t"), sep = "\f")
    cat("\n")
  }
}
