# A model in Stan, through rstan. The top level runs once, so the model is compiled once.
library(rstan)

# Debian's rstan does not find Boost by itself.
if (!dir.exists(file.path(rstan_options("boost_lib"), "boost"))) rstan_options(boost_lib = "/usr/include")

# The prior of sigma is stated on sigma, and Stan samples its logarithm.
compiled <- stan_model(model_code = "
data { int n; vector[n] y; int adjusted; }
parameters { real mu; real log_sigma; }
transformed parameters { real sigma = exp(log_sigma); }
model {
  mu ~ normal(0, 1);
  target += gamma_lpdf(sigma | 3, 3) + adjusted * log_sigma;
  y ~ normal(mu, sigma);
}
")

prior <- function() list(mu = rnorm(1), sigma = rgamma(1, 3, rate = 3))
simulate <- function(params) list(y = rnorm(3, params$mu, params$sigma))

run_stan <- function(data, jacobian) {
  suppressWarnings(sampling(compiled, list(n = 3, y = data$y, adjusted = jacobian),
                            chains = 2, iter = 400, refresh = 0, seed = sample.int(1e9, 1)))
}

fit <- function(data) run_stan(data, jacobian = 1)
wrong <- function(data) run_stan(data, jacobian = 0)
