# A Gibbs sampler for a normal mean and precision. Writes mcs.csv, scs_right.csv and scs_wrong.csv.
set.seed(1)
n <- 5
draws <- 20000
chains <- 2000  # many short chains get the exact test
steps <- 5

prior <- function() list(mu = rnorm(1), tau = rgamma(1, 3, rate = 2))
simulate <- function(p) rnorm(n, p$mu, 1 / sqrt(p$tau))

kernel <- function(p, y, wrong) {
  precision <- 1 + n * p$tau
  spread <- if (wrong) 1 / precision else 1 / sqrt(precision)  # rnorm takes an sd, not a variance
  p$mu <- rnorm(1, p$tau * sum(y) / precision, spread)
  p$tau <- rgamma(1, 3 + n / 2, rate = 2 + sum((y - p$mu)^2) / 2)
  p
}

as_row <- function(p, y) c(unlist(p), setNames(y, sprintf("y[%d]", seq_along(y))))

marginal <- function() t(replicate(draws, {
  p <- prior()
  as_row(p, simulate(p))
}))

one_chain <- function(chain, wrong) {
  p <- prior()  # each chain starts from a draw of its own
  t(sapply(seq_len(steps), function(i) {
    y <- simulate(p)
    p <<- kernel(p, y, wrong)
    c(chain = chain, as_row(p, y))  # the new parameters, with the data that the kernel saw
  }))
}

successive <- function(wrong) do.call(rbind, lapply(seq_len(chains), one_chain, wrong))

write.csv(marginal(), "mcs.csv")
write.csv(successive(wrong = FALSE), "scs_right.csv")
write.csv(successive(wrong = TRUE), "scs_wrong.csv")
