loadModule("engine", TRUE)

fail <- function(...) stop(..., call. = FALSE)

# Runs body(engine), and passes on the library's warnings however that ends.
with_engine <- function(body, memory = NULL, threads = NULL, progress = FALSE) {
  engine <- new(Engine, list(memory = as_bytes(memory), threads = threads, progress = progress))
  on.exit(for (text in engine$close()) warning(text, call. = FALSE))
  body(engine)
}

as_bytes <- function(size) {
  if (!is.character(size)) {
    return(size)
  }
  parts <- regmatches(size, regexec("^([0-9]*[.]?[0-9]+)([KMGT])$", toupper(size)))
  if (length(parts) != 1 || length(parts[[1]]) == 0) {
    fail("'memory' must be a number of bytes, or a size such as \"512M\" or \"2G\"")
  }
  floor(as.numeric(parts[[1]][2]) * 1024^match(parts[[1]][3], c("K", "M", "G", "T")))
}

as_paths <- function(paths, name) {
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths) || !all(nzchar(paths))) {
    fail("'", name, "' must be a path")
  }
  enc2native(path.expand(paths))
}

as_path <- function(path, name) {
  if (length(path) > 1) fail("'", name, "' must be one path")
  if (!is.null(path)) as_paths(path, name)
}

# The library reads doubles and integers in place, but knows no NA among integers.
as_numbers <- function(x) {
  if (length(x) == 0) fail("'x' is empty")
  if (!is.numeric(x)) fail("'x' must be numeric")
  if (is.integer(x) && anyNA(x)) storage.mode(x) <- "double"
  x
}

# One of the open result's arrays, or NULL if it has none of that name.
read_array <- function(engine, name, mode = "double") {
  lengths <- engine$dim(name)
  if (length(lengths) == 0) {
    return(NULL)
  }
  values <- engine$read(name, 0, prod(lengths))
  storage.mode(values) <- mode
  if (length(lengths) > 1) dim(values) <- lengths
  values
}

# The same for a table, with its rows as rows.
read_table <- function(engine, name) {
  values <- read_array(engine, name)
  if (!is.null(values)) t(values)
}

grouped <- function(n) formatC(n, format = "f", digits = 0, big.mark = ",")
