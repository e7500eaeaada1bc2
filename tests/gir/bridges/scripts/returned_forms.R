# The simulator reads `b` by name, `z` by code and `keep` as a mask. `kernel` draws from the
# posterior, and then changes the form of one value by `slip`.
slip <- "none"
prior <- function() list(
  b = c(int = rnorm(1), slope = rnorm(1)),
  z = factor(sample(c("a", "b"), 1), c("a", "b")),
  keep = runif(2) < 0.5,
  S = matrix(rnorm(4), 2, dimnames = list(NULL, c("u", "v"))),
  frame = list2DF(list(p = rnorm(2), q = rnorm(2))),
  unread = c(one = rnorm(1), two = rnorm(1)),
  plain = rnorm(2),
  tags = factor(sample(letters[1:3], 2, TRUE))
)
simulate <- function(params) list(
  y = rnorm(1, params$b["slope"]), w = rnorm(1, c(-1, 1)[params$z]),
  kept = rnorm(1, sum(c(1, 2)[params$keep])), first = rnorm(2, params$frame[[1]])
)
kernel <- function(params, data) {
  new <- prior()
  new$b["slope"] <- rnorm(1, data$y / 2, sqrt(1 / 2))
  new$z[] <- sample(c("a", "b"), 1, prob = dnorm(data$w, c(-1, 1)))
  new$keep <- (sample(0:3, 1, prob = dnorm(data$kept, 0:3)) %/% 1:2) %% 2 == 1
  new$frame$p <- rnorm(2, data$first / 2, sqrt(1 / 2))
  within(new, switch(slip,
    names = b <- rev(b),
    unread = unread <- cbind(rev(unread)),
    columns = S <- S[, 2:1],
    levels = z <- droplevels(z),
    codes = z <- as.integer(z),
    dropped = b <- unname(b),
    text = z <- as.character(z),
    numbers = keep <- keep + 0,
    frame = frame <- frame[2:1],
    harmless = {
      S <- unname(S)
      unread <- unname(unread)
      plain <- matrix(plain, dimnames = list(c("x1", "x2"), NULL))
      levels(z) <- c("a", "b", "c")
    }
  ))[names(new)]
}
