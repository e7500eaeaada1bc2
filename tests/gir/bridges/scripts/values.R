# Each value must come back identical, and `kernel` stops at one that does not.
setClass("Point", representation(x = "numeric", tag = "character"))
constants <- list(
  one = 1.5, one_by_one = matrix(2), row = matrix(1:3 / 2, 1), column = matrix(1:3 / 2),
  matrix = matrix(1:6 / 2, 2, dimnames = list(c("a", "b"), NULL)), array = array(1:24, 2:4),
  integer = 3L, logical = c(TRUE, NA, FALSE), gaps = c(NA, NaN, Inf, 1), integer_gap = c(NA, 2L),
  factor = factor(c("lo", NA, "hi"), c("lo", "mid", "hi")), ordered = ordered("b", c("b", "a")),
  named = c(a = 1, b = 2), text = c("é\n日本", NA, "<NA>", ""), empty = numeric(), none = NULL,
  no_rows = matrix(0, 0, 3), no_items = list(), table = table(c(1, 1, 2)), complex = c(1i, 2),
  frame = data.frame(x = 1:3 / 2, g = factor(c("u", "v", "u")), s = c("p", "q", "r")),
  one_row = data.frame(x = 1, row.names = "only"), date = as.Date("2020-02-29"), raw = as.raw(1:2),
  nested = list(a = list(b = list(c = 1L)), list(1, "x"), a = 2), series = ts(1:4 / 2, 2000),
  classed = structure(list(x = 1), class = "fit", note = "kept"), s4 = new("Point", x = 1:2 / 2, tag = "t"),
  closure = stats::plogis, formula = y ~ x, time = as.POSIXlt("2020-01-01", "UTC")
)

# These differ from chain to chain, in all that a value can.
varying <- function(k) list(
  length = seq_len(k) / 2, rows = matrix(1 / 2, k + 1, 2), levels = factor(letters[seq_len(2 * k)]),
  type = list(1, 1L, TRUE, "a")[[k + 1]], maybe = if (k > 1) 1, names = `names<-`(1:2, letters[k + 1:2]),
  items = lapply(seq_len(3 - k), function(j) list(mu = j)), frame = data.frame(x = seq_len(k + 2)),
  turned = if (k > 1) matrix(1:2, 1) else 1:2, gap = if (k > 1) NA_integer_ else 1L
)

prior <- function() {
  k <- sample(0:3, 1)
  c(list(mu = rnorm(1), k = k), varying(k))
}
simulate <- function(params) c(list(y = rnorm(1, params$mu)), constants)

require_same <- function(got, wanted) {
  for (key in names(wanted)) {
    if (!key %in% names(got) || !identical(got[[key]], wanted[[key]])) stop(key, " came as ", deparse(got[[key]]))
  }
}
log_likelihood <- function(params, data) {
  require_same(data, constants)
  dnorm(data$y, params$mu, log = TRUE)
}
kernel <- function(params, data) {
  require_same(data, constants)
  require_same(params, varying(params$k))
  stopifnot(is.null(rownames(as.matrix(data$frame))))
  `[[<-`(prior(), "mu", rnorm(1, data$y / 2, sqrt(1 / 2)))
}
