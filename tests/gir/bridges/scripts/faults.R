# A normal mean, with a second step that misbehaves where the first has drawn above 2.
fault <- "none"
prior <- function() list(mu = rnorm(1), nu = rnorm(1))
simulate <- function(params) list(y = rnorm(1, params$mu))
deeper <- function(x) stop("no way\033[2J")
misbehave <- function() switch(fault,
  error = deeper(1),
  quit = quit(status = 0),
  crash = tools::pskill(Sys.getpid(), tools::SIGKILL),
  loop = {
    system("sleep 100 &")
    file.create("stuck")
    repeat {}
  },
  noise = {
    cat("{{{ chatter\n")
    message("a message")
    system("echo from a shell")
    warning("a warning")
    readLines(file("stdin"))
    closeAllConnections()
  }
)
gibbs <- list(
  mu = function(params, data) list(mu = rnorm(1, data$y / 2, sqrt(1 / 2))),
  nu = function(params, data) {
    if (fault == "slow") Sys.sleep(0.02)
    if (params$mu > 2) misbehave()
    list(nu = if (params$mu > 2 && fault == "shape") 1:2 else if (params$mu > 2 && fault == "nan") NA else rnorm(1))
  }
)
