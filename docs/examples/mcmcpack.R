# The linear regression of the package MCMCpack, as it ships.
x <- seq(-1, 1, length.out = 10)

# The names are those of MCMCregress's columns.
prior <- function() list(
  beta = c("(Intercept)" = rnorm(1, 0, 0.5), x = rnorm(1, 0, 0.5)),
  sigma2 = 1 / rgamma(1, 3, rate = 2)
)
simulate <- function(params) {
  list(y = rnorm(10, params$beta[1] + params$beta[2] * x, sqrt(params$sigma2)))
}

regress <- function(data, B0 = 4, seed = sample.int(1e9, 1)) {
  MCMCpack::MCMCregress(y ~ x, data, burnin = 50, mcmc = 200, B0 = B0, c0 = 6, d0 = 4, seed = seed)
}

fit <- function(data) regress(data)

# B0 is the prior's precision, and this gives it the variance.
wrong <- function(data) regress(data, B0 = 0.25)

# With the package's default seed, every fit has the same random numbers.
unseeded <- function(data) regress(data, seed = NA)
