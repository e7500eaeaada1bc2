# Running a script with its settings, and finding its functions.
functions <- list()
where <- NULL

refusal <- function(...) {
  structure(class = c("gir_refusal", "error", "condition"), list(message = paste0(...), call = NULL))
}
choices <- function(names) paste0("; choices: ", if (length(names)) paste(names, collapse = ", ") else "none")

# Each of these is a way in which scripts find their own file, or read another.
sourced <- character()
pose_as <- function(path) {
  assign("ofile", path, sys.frame(1))
  arguments <- c(commandArgs()[1], "--no-echo", "--no-restore", paste0("--file=", path))
  as_rscript <- function(trailingOnly = FALSE) if (trailingOnly) character() else arguments
  attach(list(commandArgs = as_rscript), name = "gir", warn.conflicts = FALSE)
  note <- function(file) if (is.character(file)) sourced <<- c(sourced, normalizePath(file, mustWork = FALSE))
  for (name in c("source", "sys.source")) {
    reader <- get(name, baseenv())
    body(reader) <- call("{", bquote(if (!missing(file)) .(note)(file)), body(reader))
    unlockBinding(name, baseenv())
    assign(name, reader, baseenv())
  }
}

run_line <- function(line) eval(line, globalenv())

# A setting takes the place of the first value that the script gives its variable.
# The names of the settings that the script assigned or read are returned.
run_script <- function(path, settings) {
  values <- settings
  assigned <- read <- character()
  binding <- function(name) {
    force(name)
    function(value) {
      if (missing(value)) {
        read <<- union(read, name)
        return(values[[name]])
      }
      if (name %in% assigned) values[name] <<- list(value)
      else if (is.integer(value) && is.double(values[[name]]) && all(values[[name]] %% 1 == 0)) {
        storage.mode(values[[name]]) <<- "integer"
      }
      assigned <<- union(assigned, name)
    }
  }
  options(keep.source = TRUE)
  text <- readLines(path, warn = FALSE)
  text <- sub("^\xef\xbb\xbf", "", text, useBytes = TRUE)
  latin <- !validUTF8(text)
  text[latin] <- iconv(text[latin], "latin1", "UTF-8")
  if (l10n_info()[["UTF-8"]]) Encoding(text) <- "UTF-8"
  lines <- parse(text = text, srcfile = srcfilecopy(path, text, isFile = TRUE))
  for (k in seq_along(lines)) {
    for (name in setdiff(names(settings), names(globalenv()))) makeActiveBinding(name, binding(name), globalenv())
    where <<- sprintf("at line %d:", attr(lines, "srcref")[[k]][1])
    run_line(lines[[k]])
  }
  where <<- NULL
  rm(list = intersect(names(settings), names(globalenv())), envir = globalenv())
  for (name in union(assigned, read)) {
    if (!isTRUE(all.equal(values[[name]], settings[[name]], check.attributes = FALSE))) {
      stop(refusal("the script assigns ", name, " again, which would undo the setting"))
    }
    assign(name, values[[name]], globalenv())
  }
  union(assigned, read)
}

# stats has a `simulate` and a `kernel`, which are never meant.
defined <- function(name) {
  value <- get0(name, globalenv())
  if (!is.function(value) || !identical(environment(value), asNamespace("stats"))) value
}

is_kernel <- function(x) is.function(x) || (is.list(x) && !is.object(x) && length(x) > 0 && all(vapply(x, is_kernel, NA)))

required <- function(f) {
  arguments <- formals(args(f))
  names(arguments)[vapply(arguments, identical, NA, quote(expr = ))]
}

is_fit <- function(f) is.function(f) && identical(names(formals(args(f)))[1], "data") && !"params" %in% names(formals(f))

# A function with no need of params and data builds them, from its arguments.
is_builder <- function(f, settings) {
  is.function(f) && !any(c("params", "data") %in% names(formals(f))) && all(required(f) %in% names(settings))
}

checked <- function(f, what, wanted) {
  form <- paste0("function(", paste(wanted, collapse = ", "), ")")
  if (is.null(f)) stop(refusal("it must define ", what, " <- ", form))
  if (!is.function(f)) stop(refusal(what, " must be a ", form, ", and is of class ", class(f)[1]))
  has <- names(formals(args(f)))
  few <- length(has) < length(wanted) && !"..." %in% has
  is_for_fit <- identical(wanted, "data")
  swapped <- if (is_for_fit) "params" %in% has[1] else identical(has[1:2], c("data", "params"))
  if (few || swapped || "rng" %in% has[1]) {
    other <- if (is_for_fit && swapped) ", and a kernel is for gir check" else if (few && is_fit(f)) ", and a fit is for gir calibrate"
    stop(refusal(what, " takes (", paste(has, collapse = ", "), "); the right form is ", form, other))
  }
  f
}

steps_of <- function(kernel, name) {
  if (!is.list(kernel)) return(list(checked(kernel, name, c("params", "data"))))
  if (!length(kernel)) stop(refusal(name, " has no steps"))
  keys <- if (is.null(names(kernel))) character(length(kernel)) else names(kernel)
  keys[!nzchar(keys)] <- which(!nzchar(keys))
  steps <- unlist(Map(steps_of, `names<-`(kernel, keys), paste0(name, "$", keys)), recursive = FALSE)
  `names<-`(steps, make.unique(names(steps)))
}

# The role is "kernel", "fit", or "any" if the function's arguments are to tell.
load_script <- function(path, name, settings) {
  role <- Sys.getenv("GIR_ROLE")
  pose_as(path)
  used <- run_script(path, settings)
  keys <- strsplit(name, "$", fixed = TRUE)[[1]]
  kernel <- if (length(keys)) Reduce(function(x, key) if (is.list(x)) x[[key]], keys[-1], defined(keys[1]))
  everything <- as.list(globalenv(), sorted = TRUE)
  offered <- vapply(everything, is_kernel, NA)
  if (is.null(kernel)) {
    others <- setdiff(names(everything)[offered], c("prior", "simulate", "log_likelihood", "log_prior_ratio"))
    stop(refusal("unknown name '", name, "' (write FILE.R:NAME)", choices(others)))
  }
  builds <- is_builder(kernel, settings)
  arguments <- if (builds) names(formals(kernel))
  for (setting in setdiff(names(settings), c(used, arguments))) {
    known <- c(arguments, names(Filter(is.atomic, everything)))
    if (!"..." %in% arguments) stop(refusal("unknown setting '", setting, "'", choices(known)))
  }
  if (builds) {
    given <- settings[names(settings) %in% arguments | ("..." %in% arguments & !names(settings) %in% used)]
    kernel <- run_line(as.call(c(kernel, given)))
  }
  whole <- is.list(kernel) && all(c("prior", "simulate") %in% names(kernel))
  find <- function(key) if (whole) kernel[[key]] else defined(key)
  options <- as.list(find("gir_options"))
  tests <- options[["test_functions"]]
  if (length(tests) && !is_named(tests)) stop(refusal("test_functions must be a named list of functions"))
  optional <- function(key) if (!is.null(find(key))) checked(find(key), key, c("params", "data"))
  if (role == "any") role <- if (if (whole) is.null(kernel[["kernel"]]) else is_fit(kernel)) "fit" else "kernel"
  sampler <- if (whole) kernel[[role]] else kernel
  if (whole) name <- paste0(name, "$", role)
  if (role == "fit") {
    sampler <- c(fit = checked(sampler, name, "data"), log_prior_ratio = optional("log_prior_ratio"))
  } else {
    sampler <- steps_of(sampler, name)
    names(sampler) <- paste0("step:", names(sampler))
  }
  functions <<- c(
    prior = checked(find("prior"), "prior", character()),
    simulate = checked(find("simulate"), "simulate", "params"),
    log_likelihood = optional("log_likelihood"),
    `names<-`(lapply(names(tests), function(key) checked(tests[[key]], key, c("params", "data"))), sprintf("test:%s", names(tests))),
    sampler
  )
  options$test_functions <- NULL
  if (length(options[["log_scale"]])) options$log_scale <- as.list(options$log_scale)
  list(functions = names(functions), options = options, files = sourced)
}
