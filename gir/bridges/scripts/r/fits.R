# What a fit returns, with the classes of MCMC packages taken off and its chains kept apart.

# A table of draws becomes a named list of columns, and several chains an unnamed list of those.
plain_draws <- function(x) {
  if (inherits(x, "stanfit")) {
    if (x@mode != 0) stop("Stan's sampler gave no draws", call. = FALSE)
    x <- rstan::extract(x, permuted = FALSE)
  }
  if (inherits(x, "draws") && !is.data.frame(x)) x <- posterior::as_draws_df(x)
  if (is.data.frame(x)) return(lapply(as.list(x), plain_field))
  if (is.list(x)) return(lapply(unclass(x), if (is_named(x)) plain_field else plain_item))
  x <- plain_field(x)
  names <- dimnames(x)[[length(dim(x))]]
  if (!length(dim(x)) %in% 2:3 || !is_named(`names<-`(names, names))) return(x)
  if (is.matrix(x)) return(lapply(`names<-`(seq_along(names), names), function(j) unname(x[, j])))
  # The axes are (draw, chain, variable), as in rstan and posterior.
  lapply(seq_len(ncol(x)), function(k) plain_draws(matrix(x[, k, ], nrow(x), dimnames = list(NULL, names))))
}

# An item of an unnamed list is a chain or a single state.
plain_item <- function(x) {
  if (is.numeric(x) && is.null(dim(x)) && is_named(x)) return(as.list(x))
  is_table <- inherits(x, c("mcmc", "draws", "stanfit", "data.frame")) || is.matrix(x)
  if (is_table) plain_draws(x) else if (is.list(x) && !is.object(x)) lapply(x, plain_field) else x
}

# The draws of one variable, with the axes (draw, ...) or (chain, draw, ...).
plain_field <- function(x) {
  last <- length(dim(x))
  if (inherits(x, "mcarray")) {  # rjags has (..., draw, chain).
    return(aperm(array(x, unname(dim(x))), c(last, last - 1, seq_len(last - 2))))
  }
  if (inherits(x, "mcmc.list")) {
    chains <- lapply(x, function(chain) as.matrix(plain_field(chain)))
    sizes <- c(dim(chains[[1]]), length(chains))
    return(aperm(array(unlist(chains), sizes, list(NULL, colnames(chains[[1]]), NULL)), c(3, 1, 2)))
  }
  if (inherits(x, "mcmc")) return(`attr<-`(unclass(x), "mcpar", NULL))
  if (is.factor(x)) as.character(x) else x
}
