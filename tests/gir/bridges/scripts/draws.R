# Two chains of four draws, in each container that R's samplers return. Every entry is different.
prior <- function() list(mu = rnorm(1), b = c(int = rnorm(1), slope = rnorm(1)), B = matrix(rnorm(6), 2))
simulate <- function(params) list(y = rnorm(1, params$mu))

columns <- c("mu", "b[1]", "b[2]", sprintf("B[%d,%d]", 1:2, rep(1:3, each = 2)))
chain <- function(k) matrix(1000 * k + outer(100 * (1:4), 1:9, "+"), 4, dimnames = list(NULL, columns))
state <- function(x) list(mu = x[[1]], b = c(slope = x[[3]], int = x[[2]]), B = matrix(x[4:9], 2))
by_chain <- function(f) lapply(1:2, function(k) f(chain(k)))
mcmc <- function() coda::mcmc.list(by_chain(coda::mcmc))
cube <- function() aperm(simplify2array(by_chain(identity)), c(1, 3, 2))
mcarray <- function(at, dims) structure(array(aperm(cube()[, , at, drop = FALSE], c(3, 1, 2)), c(dims, 4, 2)), class = "mcarray")

forms <- list(
  matrices = function() by_chain(identity),
  frames = function() by_chain(as.data.frame),
  frame = function() data.frame(rbind(chain(1), chain(2)), chain = rep(1:2, each = 4)),
  array = cube,
  arrays = function() by_chain(function(x) list(mu = x[, 1], b = unname(x[, 2:3]), B = array(x[, 4:9], c(4, 2, 3)))),
  draws_last = function() by_chain(function(x) list(mu = x[, 1], b = t(x[, 2:3]), B = array(t(x[, 4:9]), c(2, 3, 4)))),
  reordered = function() by_chain(function(x) list(mu = x[, 1], b = cbind(slope = x[, 3], int = x[, 2]), B = array(x[, 4:9], c(4, 2, 3)))),
  entry_names = function() by_chain(function(x) `colnames<-`(x, c("mu", "int", "slope", columns[4:9]))[, 9:1]),
  states = function() by_chain(function(x) apply(x, 1, state)),
  lists = function() by_chain(function(x) do.call(Map, c(list, apply(x, 1, state)))),
  coda_list = mcmc,
  coda_chains = function() by_chain(coda::mcmc),
  coda_fields = function() list(mu = mcmc()[, 1], b = mcmc()[, 2:3], B = mcarray(4:9, 2:3)),
  jags_samples = function() list(mu = mcarray(1, 1), b = mcarray(2:3, 2), B = mcarray(4:9, 2:3)),
  posterior_array = function() posterior::as_draws_array(cube()),
  posterior_df = function() posterior::as_draws_df(cube()),
  posterior_list = function() posterior::as_draws_list(posterior::as_draws_array(cube())),
  posterior_matrix = function() posterior::as_draws_matrix(posterior::as_draws_array(cube())),
  posterior_rvars = function() posterior::as_draws_rvars(posterior::as_draws_array(cube())),
  weighted = function() posterior::weight_draws(posterior::as_draws_df(cube()), 1:8)
)
fit <- function(data) forms[[data$form]]()
