# Minimises ||y - X coef - intercept|| / sqrt(n) + sum_j weights[j] |coef|_(j), by Chambolle-Pock.
#
# The plugin beside this file starts R on it once, and sends it problems. Replace `fit` with your
# algorithm.

# Otherwise each product first searches X for NaN.
options(matprod = "blas")

# Starts from zero, and takes n_iter iterations.
fit <- function(X, y, weights, fit_intercept, n_iter) {
  n <- nrow(X)
  centre <- if (fit_intercept) function(v) v - mean(v) else identity
  y <- centre(y)
  size <- spectral_norm(X, centre)
  balance <- if (any(y != 0)) sqrt(n * sum(y^2)) / size else 1
  step <- balance / size
  dual_step <- 0.9 / (balance * size)

  coef <- numeric(ncol(X))
  dual <- numeric(n)
  for (iteration in seq_len(n_iter)) {
    last <- coef
    coef <- prox(coef + step * drop(crossprod(X, dual)), step * weights)
    dual <- centre(dual + dual_step * (y - drop(X %*% (2 * coef - last))))
    dual <- dual / max(1, sqrt(n * sum(dual^2)))
  }
  list(coef = coef, dual = dual)
}

# The largest singular value, by the power method.
spectral_norm <- function(X, centre) {
  v <- sin(seq_len(ncol(X)))
  for (round in 1:20) {
    u <- centre(X %*% (v / sqrt(sum(v^2))))
    if (all(u == 0)) return(1)
    v <- crossprod(X, u)
  }
  sqrt(sum(u^2))
}

# The proximal point of the sorted-l1 norm.
prox <- function(point, weights) {
  if (weights[1] == weights[length(weights)]) {
    return(sign(point) * pmax(abs(point) - weights, 0))
  }
  ranked <- order(abs(point), decreasing = TRUE)
  excess <- abs(point)[ranked] - weights
  kept <- seq_len(which.max(c(0, cumsum(excess))) - 1)
  magnitudes <- numeric(length(point))
  if (length(kept)) magnitudes[ranked[kept]] <- -isoreg(-excess[kept])$yf
  sign(point) * magnitudes
}

# Answers the plugin until it hangs up. Both pipes carry raw doubles, so printing is harmless.
serve <- function(pipes = commandArgs(trailingOnly = TRUE)) {
  requests <- file(pipes[1], "rb", raw = TRUE)
  replies <- file(pipes[2], "wb", raw = TRUE)
  read <- function(count) readBin(requests, "double", count)
  while (length(header <- read(4))) {
    X <- read(header[1] * header[2])
    dim(X) <- header[1:2]
    y <- read(nrow(X))
    weights <- read(ncol(X))
    result <- fit(X, y, weights, fit_intercept = header[3] == 1, n_iter = header[4])
    stopifnot(length(result$coef) == ncol(X), length(result$dual) %in% c(0, nrow(X)))
    writeBin(as.double(c(length(result$dual), result$coef, result$dual)), replies)
    flush(replies)
  }
}

serve()
