# R's values as the columns of docs/protocol.md, and back. A column is a list of values here.
NULL_ <- 0; REAL <- 1; INTEGER <- 2; LOGICAL <- 3; TEXT <- 4; RECORD <- 5; LIST <- 6; OPAQUE <- 7; MIXED <- 8
KINDS <- c(double = REAL, integer = INTEGER, logical = LOGICAL, character = TEXT, raw = INTEGER, complex = REAL)

start_request <- function(numbers, texts) {
  Encoding(texts) <- "UTF-8"
  request_numbers <<- numbers
  request_texts <<- texts
  at <<- 0
  text_at <<- 0
}
take <- function(n) {
  force(n)  # It may itself be taken.
  at <<- at + n
  request_numbers[seq.int(to = at, length.out = n)]
}
take_texts <- function(n) {
  text_at <<- text_at + n
  request_texts[seq.int(to = text_at, length.out = n)]
}
start_reply <- function() reply_numbers <<- reply_texts <<- list()
put <- function(numbers, texts = NULL) {
  reply_numbers[[length(reply_numbers) + 1]] <<- numbers
  reply_texts[[length(reply_texts) + 1]] <<- texts
}
request_numbers <- request_texts <- at <- text_at <- reply_numbers <- reply_texts <- NULL

is_named <- function(x) {
  keys <- names(x)
  length(keys) > 0 && !anyNA(keys) && all(nzchar(keys)) && !anyDuplicated(keys)
}

# Attributes travel as serialised text. A pointer to compiled memory cannot be written, so it stays here.
pointers <- new.env()
keep_pointer <- function(x) {
  if (typeof(x) != "externalptr") return(NULL)
  key <- format.default(x)
  pointers[[key]] <- x
  key
}
as_text <- function(x) rawToChar(serialize(x, NULL, ascii = NA, version = 2, refhook = keep_pointer))
from_text <- function(text) unserialize(charToRaw(text), refhook = function(key) pointers[[key]])

# Compiling a function changes how it is written, and it must not seem to change with each draw.
recent <- list()
opaque_text <- function(x) {
  if (is.function(x) && (is.primitive(x) || nzchar(environmentName(environment(x))))) {
    for (each in recent) if (identical(each$value, x)) return(each$attr_text)
  }
  attr_text <- as_text(x)
  if (is.function(x) && length(recent) < 50) recent[[length(recent) + 1]] <<- list(value = x, attr_text = attr_text)
  attr_text
}

# Text has no missing value on the way, so NA is "<NA>", and text that begins so gains a mark.
escaped <- function(x) {
  clash <- which(startsWith(x, "<NA>"))
  x[clash] <- paste0(x[clash], "'")
  x[is.na(x)] <- "<NA>"
  x
}
unescaped <- function(x) {
  marked <- which(startsWith(x, "<NA>"))
  x[marked] <- ifelse(x[marked] == "<NA>", NA, sub("'$", "", x[marked]))
  x
}

encode <- function(xs, depth = 0) {
  if (depth > 200) stop(refusal("a value is nested more than 100 levels deep; hold it in a flatter form"))
  if (length(xs) > 1 && max(groups <- groups_of(xs)) > 1) {
    put(c(MIXED, 1, max(groups), groups), "")
    for (group in split(xs, groups)) encode(group, depth + 1)
    return()
  }
  type <- typeof(xs[[1]])
  if (type == "NULL") put(c(NULL_, 0), "")
  else if (type == "list") encode_lists(xs, depth)
  else if (type == "S4") encode_objects(xs, depth)
  else if (!is.na(KINDS[type])) encode_vectors(xs)
  else put(c(OPAQUE, 0), opaque_text(xs[[1]]))
}

# Values in one group have one type, one length and the same attributes.
groups_of <- function(xs) {
  x <- xs[[1]]
  # These are primitives, and four times as quick as typeof.
  is_alike <- switch(typeof(x), double = is.double, integer = is.integer, logical = is.logical,
                     character = is.character, list = is.list)
  all_attrs <- lapply(xs, attributes)
  same <- identical(all_attrs, rep(all_attrs[1], length(xs)))
  if (same && !is.object(x) && !is.null(is_alike)) {
    if (all(lengths(xs) == length(x)) && all(vapply(xs, is_alike, NA))) return(1)
  }
  if (identical(xs, rep(xs[1], length(xs)))) return(1)
  types <- vapply(xs, typeof, "")
  open <- types %in% c(names(KINDS), "list", "NULL")
  sizes <- -seq_along(xs)
  sizes[open] <- lengths(lapply(xs[open], unclass))
  attr_texts <- if (!same) vapply(all_attrs, function(attrs) if (is.null(attrs)) "" else as_text(attrs), "")
  keys <- paste(types, sizes, attr_texts)
  match(keys, unique(keys))
}

encode_vectors <- function(xs) {
  x <- xs[[1]]
  type <- typeof(x)
  attrs <- attributes(x)
  dims <- if (!is.null(attrs[["dim"]])) attrs[["dim"]] else if (length(x) != 1) length(x)
  plain <- is.null(attrs) || (identical(names(attrs), "dim") && length(dims) > 1 && is.null(names(dims)))
  attr_text <- if (plain && !type %in% c("raw", "complex")) "" else as_text(list(type, attrs))
  flat <- unlist(if (is.object(x)) lapply(xs, unclass) else xs, use.names = FALSE)
  if (is.factor(x)) flat <- levels(x)[flat]
  if (type == "complex") {
    flat <- rbind(Re(flat), Im(flat))
    dims <- c(2, dims)
  }
  if (is.character(flat)) put(c(TEXT, length(dims), dims), c(attr_text, escaped(flat)))
  else put(c(KINDS[[type]], length(dims), dims, as.double(flat), use.names = FALSE), attr_text)
}

encode_lists <- function(xs, depth) {
  x <- unclass(xs[[1]])
  attrs <- attributes(xs[[1]])
  if (is.data.frame(xs[[1]])) attrs$row.names <- .row_names_info(xs[[1]], 0L)
  record <- is_named(x)
  if (record) attrs$names <- NULL
  put(c(if (record) RECORD else LIST, 1, length(x)), c(if (length(attrs)) as_text(attrs) else "", if (record) names(x)))
  items <- unlist(if (is.object(xs[[1]])) lapply(xs, unclass) else xs, FALSE, FALSE)
  for (k in seq_along(x)) encode(items[seq.int(k, by = length(x), length.out = length(xs))], depth + 1)
}

# A matrix of the package Matrix is scored by its entries, and another S4 object by its slots.
encode_objects <- function(xs, depth) {
  x <- xs[[1]]
  if (methods::is(x, "Matrix")) {
    put(c(REAL, 2, dim(x), rep(as.double(methods::as(x, "matrix")), length(xs))), as_text(list("S4", x)))
  } else {
    slots <- setdiff(names(attributes(x)), "class")
    put(c(RECORD, 1, length(slots)), c(as_text(list(gir_object = x)), slots))
    for (slot in slots) encode(lapply(xs, attr, slot, TRUE), depth + 1)
  }
}

decode <- function(n) {
  kind <- take(1)
  dims <- take(take(1))
  attr_text <- take_texts(1)
  if (kind == NULL_) return(vector("list", n))
  if (kind == OPAQUE) return(lapply(seq_len(n), function(i) from_text(attr_text)))
  if (kind == MIXED) {
    out <- vector("list", n)
    for (members in split(seq_len(n), take(n))) out[members] <- decode(length(members))
    return(out)
  }
  attrs <- if (nzchar(attr_text)) from_text(attr_text)
  if (kind == RECORD || kind == LIST) decode_lists(n, kind, prod(dims), attrs) else decode_vectors(n, kind, dims, attrs)
}

decode_lists <- function(n, kind, count, attrs) {
  keys <- if (kind == RECORD) take_texts(count)
  columns <- vector("list", count)
  for (k in seq_len(count)) columns[[k]] <- decode(n)
  names(columns) <- keys
  xs <- if (count > 0) .mapply(list, columns, NULL) else rep(list(list()), n)
  if (is.null(attrs)) return(xs)
  if (!is.null(attrs[["gir_vector"]])) return(lapply(xs, function(x) vapply(x, unname, x[[1]] + sum(unlist(x)))))
  if (!is.null(object <- attrs[["gir_object"]])) {
    return(lapply(xs, function(x) {
      for (key in keys) attr(object, key) <- x[[key]]
      object
    }))
  }
  lapply(xs, `attributes<-`, c(if (kind == RECORD) list(names = keys), attrs))
}

decode_vectors <- function(n, kind, dims, attrs) {
  size <- prod(dims)
  flat <- if (kind == TEXT) unescaped(take_texts(n * size)) else take(n * size)
  type <- if (is.null(attrs)) names(KINDS)[kind] else attrs[[1]]
  attrs <- if (!is.null(attrs)) attrs[[2]] else if (length(dims) > 1) list(dim = dims)
  if (type == "complex") {
    flat <- complex(real = flat[c(TRUE, FALSE)], imaginary = flat[c(FALSE, TRUE)])[seq_len(n * size / 2)]
    size <- size / 2
  } else if (kind == TEXT && type == "integer") {
    flat <- match(flat, attrs[["levels"]])
  } else if (type != "S4") {
    flat <- as.vector(flat, type)
  }
  xs <- if (n == 1) list(flat) else if (size == 1) as.list(flat) else {
    unname(split.default(flat, structure(rep(seq_len(n), each = size), levels = as.character(seq_len(n)), class = "factor")))
  }
  if (type == "S4") {
    entries <- as.double(methods::as(attrs, "matrix"))
    return(lapply(xs, function(x) if (identical(x, entries)) attrs else Matrix::Matrix(x, dims[1], dims[2])))
  }
  if (is.null(attrs)) xs else lapply(xs, `attributes<-`, attrs)
}
