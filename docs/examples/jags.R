# A model in JAGS, through rjags.
library(rjags)

prior <- function() list(mu = rnorm(1), sigma = runif(1, 0.5, 3))
simulate <- function(params) list(y = rnorm(10, params$mu, params$sigma))

code <- "model {
  mu ~ dnorm(0, 1)
  sigma ~ dunif(0.5, 3)
  for (i in 1:length(y)) { y[i] ~ dnorm(mu, %s) }
}"

run_jags <- function(data, precision) {
  seed <- function() list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = sample.int(1e9, 1))
  model <- jags.model(textConnection(sprintf(code, precision)), data, seed,
                      n.chains = 2, n.adapt = 200, quiet = TRUE)
  coda.samples(model, c("mu", "sigma"), 200, progress.bar = "none")
}

fit <- function(data) run_jags(data, "1 / sigma^2")

# JAGS's dnorm takes a precision, and this gives it an sd.
wrong <- function(data) run_jags(data, "sigma")
