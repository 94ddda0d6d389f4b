# The peer gnm, the engine inside StMoMo, on the same cells as ours. Its answer is the deviance.
suppressMessages(library(gnm))
given <- commandArgs(trailingOnly = TRUE)
work <- given[1]
cells <- read.csv(file.path(given[2], "cells.csv"))
if (work != "lee-carter") {
  cells <- subset(cells, age >= 55 & age <= 89)
  born <- cells$year - cells$age
  if (work != "cbd") cells <- cells[born >= min(born) + 3 & born <= max(born) - 3, ]
}
cells <- transform(cells, x = factor(age), t = factor(year), g = factor(year - age), z = age - 72)
formula <- switch(work,
  "lee-carter" = deaths ~ -1 + x + Mult(x, t),
  cbd = deaths ~ -1 + t + t:z,
  apc = deaths ~ -1 + x + t + g,
  m7 = deaths ~ -1 + t + t:z + t:I(z^2) + g,
  plat = deaths ~ -1 + x + t + t:z + g,
  rh = deaths ~ -1 + x + Mult(x, t) + g
)
seconds <- c()
for (n in seq_len(as.integer(given[3]))) {
  set.seed(1)
  began <- Sys.time()
  fit <- suppressWarnings(gnm(formula, offset = log(exposures), family = poisson, data = cells, verbose = FALSE))
  seconds <- c(seconds, as.numeric(Sys.time() - began, units = "secs"))
}
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(sprintf('{"seconds": [%s], "answer": [%.6f], "megabytes": %.0f}\n', toString(seconds), deviance(fit), peak))
