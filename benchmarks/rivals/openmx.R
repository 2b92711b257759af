# The OU factor model in OpenMx: Rscript openmx.R TASK.json OUT.json
#
# A state-space model, one group a person. The states are the factors and the intercepts, which
# never move. The shocks have variance one, which fixes the factors' scale with no constraint, and
# each person starts from the stationary law. What does not depend on a gap is shared, so OpenMx
# computes it once an evaluation. Its optimiser and settings are its defaults.
#
# The task's `form` is "exact", which gives each gap's transition as algebra, or "continuous", which
# leaves that to OpenMx. Version 2.22.10 then takes the transition's noise from the transposed drift.

suppressMessages(library(OpenMx))
arguments <- commandArgs(trailingOnly = TRUE)
task <- jsonlite::fromJSON(arguments[1])
mxOption(NULL, "Number of Threads", 1)

answers <- read.csv(task$data)
items <- setdiff(names(answers), c("person", "time"))
k <- length(items)
p <- ncol(task$loadings)
states <- paste0("state", seq_len(p + k))

transitions <- list(
  exact = list(
    mxAlgebra(expm(-ou.drift %x% data.gap), name = "decay"),
    mxAlgebra(ou.into %*% decay %*% t(ou.into) + ou.kept, name = "A"),
    mxAlgebra(ou.into %&% (ou.V - decay %&% ou.V), name = "Q"),
    mxExpectationStateSpace("A", "ou.B", "ou.C", "ou.D", "Q", "ou.R", "ou.x0", "ou.P0", "ou.u")
  ),
  continuous = list(
    mxMatrix("Full", 1, 1, labels = "data.time", name = "time"),
    mxExpectationStateSpaceContinuousTime(
      "ou.A", "ou.B", "ou.C", "ou.D", "ou.Q", "ou.R", "ou.x0", "ou.P0", "ou.u", "time"
    )
  )
)

person <- function(rows) {
  rows$time <- rows$time - rows$time[1]
  rows$gap <- c(0, diff(rows$time))
  mxModel(
    paste0("person", rows$person[1]),
    mxData(rows[c("time", "gap", items)], type = "raw"),
    transitions[[task$form]],
    mxFitFunctionML()
  )
}
people <- unname(lapply(split(answers, answers$person), person))

model <- mxModel(
  "ou", people,
  mxMatrix("Full", p, p, TRUE, task$drift, name = "drift"),
  mxMatrix("Full", k, p, task$loadings != 0, task$loadings, name = "loadings"),
  mxMatrix("Diag", k, k, TRUE, task$intercept_variances, lbound = 0, name = "intercepts"),
  mxMatrix("Diag", k, k, TRUE, task$error_variances, lbound = 1e-6, name = "R"),
  mxMatrix("Iden", p, name = "Ip"),
  mxMatrix("Iden", k, name = "Ik"),
  mxMatrix("Zero", p, k, name = "across"),
  mxMatrix("Full", p + k, p, values = diag(1, p + k, p), name = "into"),
  mxMatrix("Diag", p + k, p + k, values = rep(0:1, c(p, k)), name = "kept"),
  mxMatrix("Diag", p + k, p + k, values = rep(1:0, c(p, k)), name = "Q"),
  mxMatrix("Zero", p + k, 1, name = "B"),
  mxMatrix("Zero", k, 1, name = "D"),
  mxMatrix("Zero", p + k, 1, name = "x0"),
  mxMatrix("Zero", 1, 1, name = "u"),
  mxAlgebra(-into %*% drift %*% t(into), name = "A"),
  mxAlgebra(cbind(loadings, Ik), name = "C", dimnames = list(items, states)),
  mxAlgebra(solve(drift %x% Ip + Ip %x% drift) %*% cvectorize(Ip), name = "vecV"),
  mxAlgebraFromString(
    sprintf("cbind(%s)", paste0("vecV[", (1:p - 1) * p + 1, ":", 1:p * p, ", 1]", collapse = ", ")),
    name = "V"
  ),
  mxAlgebra(rbind(cbind(V, across), cbind(t(across), intercepts)), name = "P0"),
  mxFitFunctionMultigroup(sapply(people, function(person) person$name))
)

seconds <- system.time(fitted <- mxRun(model, useOptimizer = task$fit, silent = TRUE))
jsonlite::write_json(
  list(
    version = as.character(packageVersion("OpenMx")),
    seconds = seconds[["elapsed"]],
    backend_seconds = as.numeric(fitted$output$backendTime, units = "secs"),
    loglik = -fitted$output$fit / 2,
    status = fitted$output$status$code,
    standard_errors = sum(is.finite(fitted$output$standardErrors)),
    drift = fitted$drift$values,
    loadings = fitted$loadings$values,
    intercept_variances = diag(fitted$intercepts$values),
    error_variances = diag(fitted$R$values)
  ),
  arguments[2], auto_unbox = TRUE, digits = NA
)
