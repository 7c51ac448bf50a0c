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

# An unpenalised fit diverges where a cluster has no events. So flexmix's M-step gets a pseudo-count
# of a thousandth of the mean rate; the likelihood that assigns subjects is unchanged.
poisson_model <- function(mark) {
  offset <- log(cells$exposure)
  pseudo <- 0.001 * cells$exposure * sum(cells[[mark]]) / sum(cells$exposure)
  model <- FLXMRglm(as.formula(paste(mark, "~ .")), family = "poisson", offset = offset)
  model@fit <- function(x, y, w, component) {
    from <- function(start) {
      glm.fit(x, y + pseudo, weights = w, start = start, offset = offset, family = quasipoisson())
    }
    fit <- tryCatch(from(component$coef), error = function(e) from(NULL))  # a warm start can overflow
    model@defineComponent(list(coef = coef(fit), df = ncol(x)))
  }
  model
}

seconds <- system.time({
  margin <- function(at) splines::bs(at, df = functions, intercept = TRUE)
  cells$basis <- model.matrix(~ 0 + margin(x):margin(y), cells)
  # A model for each mark is the same mixture as one with interactions, and much cheaper to fit.
  models <- lapply(marks, poisson_model)
  # EM gets an informed start rather than flexmix's random one.
  roots <- do.call(cbind, lapply(marks, function(mark) {
    matrix(sqrt(cells[[mark]] / cells$exposure), nrow = subjects, byrow = TRUE)
  }))
  start <- kmeans(roots, clusters, nstart = 20, iter.max = 50)$cluster
  # Only a cluster that empties is dropped; by default, any under 5% of the subjects would be.
  fit <- flexmix(~ 0 + basis | subject, data = cells, model = models,
                 cluster = rep(start, each = nrow(cells) / subjects), control = list(minprior = 0.5 / subjects))
})[["elapsed"]]

writeLines(as.character(c(seconds, flexmix::clusters(fit)[!duplicated(cells$subject)])), arguments[5])
