# A Gibbs sampler that loops and returns its draws. Its prior on mu is flat.
n <- 10

prior <- function() list(mu = rnorm(1, 0, 3), tau = rgamma(1, 3, rate = 2))
simulate <- function(params) list(y = rnorm(n, params$mu, 1 / sqrt(params$tau)))

# The log of the prior above over the sampler's own.
log_prior_ratio <- function(params, data) dnorm(params$mu, 0, 3, log = TRUE)

gibbs <- function(y, shape = 3 + length(y) / 2, burn = 20, keep = 200) {
  draws <- matrix(NA, keep, 2, dimnames = list(NULL, c("mu", "tau")))
  tau <- 1
  for (i in seq_len(burn + keep)) {
    mu <- rnorm(1, mean(y), 1 / sqrt(length(y) * tau))
    tau <- rgamma(1, shape, rate = 2 + sum((y - mu)^2) / 2)
    if (i > burn) draws[i - burn, ] <- c(mu, tau)
  }
  draws
}

fit <- function(data) gibbs(data$y)

# The shape lacks its division by 2.
wrong <- function(data) gibbs(data$y, shape = 3 + n)
