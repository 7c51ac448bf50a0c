# A mixture of Poisson spline regressions on binned counts, grouped by subject, with an exposure offset.
# Usage: Rscript flexmix.R COUNTS.csv CLUSTERS FUNCTIONS SEED OUT
# COUNTS.csv has a row per subject and cell, in subject order: subject, exposure, x, y, then mark0, mark1, ...
# OUT gets the seconds that the fit took, then each subject's cluster.
suppressPackageStartupMessages(library(flexmix))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1])
clusters <- as.integer(arguments[2])
functions <- as.integer(arguments[3])
set.seed(as.integer(arguments[4]))
marks <- grep("^mark", names(cells), value = TRUE)
subjects <- length(unique(cells$subject))

seconds <- system.time({
  margin <- function(at) splines::bs(at, df = functions, intercept = TRUE)
  cells$basis <- model.matrix(~ 0 + margin(x):margin(y), cells)
  # A model for each mark is the same mixture as one with interactions, and much cheaper to fit.
  models <- lapply(marks, function(mark) {
    FLXMRglm(as.formula(paste(mark, "~ .")), family = "poisson", offset = log(cells$exposure))
  })
  # From random starts EM takes many more steps and often merges clusters, so it gets an informed one.
  roots <- do.call(cbind, lapply(marks, function(mark) {
    matrix(sqrt(cells[[mark]] / cells$exposure), nrow = subjects, byrow = TRUE)
  }))
  start <- kmeans(roots, clusters, nstart = 20, iter.max = 50)$cluster
  fit <- flexmix(~ 0 + basis | subject, data = cells, model = models,
                 cluster = rep(start, each = nrow(cells) / subjects), control = list(minprior = 0))
})[["elapsed"]]

writeLines(as.character(c(seconds, flexmix::clusters(fit)[!duplicated(cells$subject)])), arguments[5])
