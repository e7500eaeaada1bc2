# R's side of the bridge: see docs/protocol.md. It needs only base R.
# None of this is in the global environment, so a script can neither clear it nor mask its functions.
local(envir = new.env(parent = baseenv()), {
  here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1]))
  for (part in c("values.R", "loading.R", "fits.R")) {
    sys.source(file.path(gsub("~+~", " ", here, fixed = TRUE), part), environment(), keep.source = FALSE)
  }
  paths <- Sys.getenv(c("GIR_REQUESTS", "GIR_REPLIES", "GIR_MARKS"))
  channels <- list()
  ours <- -1L

  # A script may call closeAllConnections() at any time.
  connect <- function() {
    channels <<- Map(file, paths, c("rb", "wb", "ab"), raw = TRUE)
    ours <<- vapply(channels, as.integer, 0L)
  }
  disconnect <- function() {
    for (channel in channels) close(channel)
    ours <<- -1L
  }
  connected <- function() !anyNA(match(ours, getAllConnections()))

  seed_with <- function(words) {
    set.seed(words[1] %% 2147483647)
    state <- globalenv()$.Random.seed
    if (state[1] %% 100L == 3L) {  # The Mersenne twister takes all the words.
      state[3:626] <- as.integer(words - 2147483647)
      assign(".Random.seed", state, globalenv())
    }
  }

  # A named vector, as the params, is read by its names.
  by_name <- function(x) {
    if (!is.numeric(x) || !identical(names(attributes(x)), "names") || !is_named(x)) return(x)
    structure(as.list(x), gir_vector = TRUE)
  }

  # Compiling the bridge would take longer than it saves, so only the script's code and this loop are.
  jit <- compiler::enableJIT(0)
  with_jit <- function(value) {
    compiler::enableJIT(jit)
    on.exit(jit <<- compiler::enableJIT(0))
    value
  }

  call_each <- compiler::cmpfun(function(key, n, inputs) {
    f <- functions[[key]]
    params <- inputs[1][[1]]
    data <- inputs[2][[1]]
    out <- vector("list", n)
    for (i in seq_len(n)) {
      if (n > 1) {
        if (length(getAllConnections()) < 6) connect()  # As `connected`, in a fifth of the time.
        .Internal(writeLines("", channels[[3]], "\n", TRUE))  # Their wrappers take twice as long.
        .Internal(flush(channels[[3]]))
      }
      out[i] <- list(switch(length(inputs) + 1, f(), f(params[[i]]), f(params[[i]], data[[i]])))
    }
    if (key == "fit") return(lapply(out, plain_draws))
    named <- key == "prior" || (startsWith(key, "step:") && !is.null(names(params[[1]])))
    if (named && !all(vapply(out, is.list, NA))) lapply(out, by_name) else out
  })

  # The calls from the script's function down, each with the line that it was made from.
  call_stack <- function(calls, name) {
    heads <- vapply(calls, function(call) deparse(call[[1]], nlines = 1), "")
    first <- match(TRUE, heads %in% c("call_each", "run_line"), length(calls))
    calls <- calls[-seq_len(first)]
    heads <- heads[-seq_len(first)]
    last <- match(".handleSimpleError", heads, length(calls) - 1)
    # After an error in an operator or a variable, R's own handler has the line and the call.
    last <- last - (last > 1 && heads[last - 1] == "stop")
    lines <- vapply(seq_len(max(last, 0)), function(k) {
      place <- attr(calls[[k]], "srcref")
      call <- if (heads[k] == ".handleSimpleError") calls[[k]][[4]][[2]] else calls[[k]]
      ours <- is.call(call) && identical(as.list(call)[1:2], as.list(quote(f(params[[i]])))) || identical(call, quote(f()))
      text <- if (ours) name else deparse(call, 100, nlines = 1)
      if (is.null(place)) return(text)
      sprintf("%s at %s:%d", text, basename(attr(place, "srcfile")$filename), place[1])
    }, "")
    lines <- lines[!grepl("^(eval|withVisible|doTryCatch|tryCatch[LO])", lines)]
    if (length(lines) > 30) lines <- c(lines[1:15], "...", rev(rev(lines)[1:14]))
    if (length(lines)) c("Calls, the innermost last:", paste(" ", lines))
  }

  answer <- function() {
    n <- take(1)
    count <- take(1)
    seed_with(take(624))
    key <- take_texts(1)
    inputs <- lapply(seq_len(count), function(k) decode(n))
    status <- warned <- 0
    said <- character()
    calls <- list()
    start_reply()
    tryCatch(
      withCallingHandlers(
        {
          if (key == "load") {
            disconnect()
            encode(list(with_jit(do.call(load_script, lapply(inputs, `[[`, 1)))))
          } else {
            encode(with_jit(call_each(key, n, inputs)))
          }
        },
        error = function(e) calls <<- sys.calls(),
        warning = function(w) {
          if (getOption("warn") >= 2) return()
          if (getOption("warn") >= 0 && (warned <<- warned + 1) <= 5) {
            text <- paste0(conditionMessage(w), " in ", deparse(conditionCall(w), 100, nlines = 1))
            said <<- union(said, sub(" in (NULL|f\\(params.*)$", "", text))
          }
          tryInvokeRestart("muffleWarning")
        }
      ),
      error = function(e) {
        status <<- if (inherits(e, "gir_refusal")) 2 else 1
        stack <- if (status == 1) call_stack(calls, sub("^step:", "step ", sub("^step:$", "the kernel", key)))
        said <<- c(said, paste(c(where, conditionMessage(e), stack), collapse = "\n"))
        start_reply()
      }
    )
    numbers <- c(status, 1, stats::runif(1), length(said), unlist(reply_numbers))
    texts <- writeBin(enc2utf8(c(said, unlist(reply_texts))), raw(), useBytes = TRUE)
    flush.connection(stdout())
    if (!connected()) connect()
    writeBin(c(length(numbers), length(said) + sum(lengths(reply_texts)), length(texts), numbers), channels[[2]])
    writeBin(texts, channels[[2]])
    flush.connection(channels[[2]])
  }

  serve <- function() {
    connect()
    repeat {
      counts <- readBin(channels[[1]], "double", 3)
      if (length(counts) < 3 || counts[1] == 0) break
      numbers <- readBin(channels[[1]], "double", counts[1])
      start_request(numbers, readBin(readBin(channels[[1]], "raw", counts[3]), "character", counts[2]))
      answer()
    }
  }
  serve
})()
