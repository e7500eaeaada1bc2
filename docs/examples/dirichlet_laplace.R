# The Dirichlet-Laplace sampler for the scales given theta, in base R.
#
#   gir explain dirichlet_laplace.R:original
#   gir check dirichlet_laplace.R:corrected --set n=10

n <- 5
a <- 0.5

prior <- function() {
  gammas <- rgamma(n, a)
  list(psi = rexp(n, 1 / 2), phi = gammas / sum(gammas), tau = rgamma(1, n * a, 1 / 2))
}

simulate <- function(params) list(theta = rnorm(n, 0, sqrt(params$psi) * params$phi * params$tau))

# iG(mu, 1), from the two roots of a chi-square draw (Michael, Schucany and Haas).
rinvgauss <- function(mu) {
  w <- mu * rnorm(length(mu))^2 / 2
  ratio <- 1 + w + sqrt(w * (w + 2))
  ifelse(runif(length(mu)) < ratio / (1 + ratio), mu / ratio, mu * ratio)
}

# One draw with a density proportional to x^(p - 1) exp(-(x + b / x) / 2). Its logarithm has a
# concave log density, which lies below a flat top with a tangent on each side.
rgig <- function(p, b) {
  root <- sqrt(p^2 + b)
  mode <- if (p < 0) b / (root - p) else root + p
  log_density <- function(u) p * u - (mode * expm1(u) + b / mode * expm1(-u)) / 2
  edges <- c(-1, 1) * acosh(1 + 1 / root)
  slopes <- p - (mode * exp(edges) - b / mode * exp(-edges)) / 2
  corners <- edges - log_density(edges) / slopes
  areas <- c(1 / abs(slopes), corners[2] - corners[1])
  repeat {
    piece <- sample.int(3, 1, prob = areas)
    drop <- if (piece == 3) 0 else rexp(1)
    u <- if (piece == 3) runif(1, corners[1], corners[2]) else corners[piece] - drop / slopes[piece]
    if (log_density(u) + drop > -rexp(1)) return(mode * exp(u))
  }
}

draw_psi <- function(params, data) {
  list(psi = 1 / rinvgauss(params$phi * params$tau / abs(data$theta)))
}

# With psi integrated out.
draw_tau <- function(params, data) {
  list(tau = rgig(n * a - n, 2 * sum(abs(data$theta) / params$phi)))
}

# With psi and tau integrated out.
draw_phi <- function(params, data) {
  t <- vapply(2 * abs(data$theta), rgig, 0, p = a - 1)
  list(phi = t / sum(t))
}

original <- list(psi = draw_psi, tau = draw_tau, phi = draw_phi)
corrected <- list(phi = draw_phi, tau = draw_tau, psi = draw_psi)
