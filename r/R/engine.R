loadModule("engine", TRUE)

fail <- function(...) stop(..., call. = FALSE)

# Runs body(engine), and passes on the library's warnings however that ends.
with_engine <- function(body, memory = NULL, threads = NULL, progress = FALSE) {
  engine <- new(Engine, list(memory = as_bytes(memory), threads = threads, progress = progress))
  on.exit(for (text in engine$close()) warning(text, call. = FALSE))
  body(engine)
}

# Runs write(engine), and gives the results that are then in `outdir`.
with_results <- function(write, outdir, memory, threads, progress) {
  with_engine(function(engine) {
    write(engine)
    if (progress) message(engine$summary(), appendLF = FALSE)
    read_folder(engine, outdir)
  }, memory, threads, progress)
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

# For an option that takes a number or a word.
as_word <- function(value) if (is.numeric(value)) sprintf("%.15g", value) else value

# A store or a result stands for its folder.
as_folder <- function(x, name) {
  if (inherits(x, c("voxclust", "voxclust_store", "voxclust_cells", "voxclust_pool"))) {
    if (is.null(x$path)) fail("'", name, "' comes from a matrix, and has no files")
    x <- x$path
  }
  as_paths(as_path(x, name), name)
}

as_outdir <- function(outdir) {
  if (is.null(outdir)) tempfile("voxclust") else as_path(outdir, "outdir")
}

# The library reads doubles and integers in place, but knows no NA among integers.
as_numbers <- function(x) {
  if (length(x) == 0) fail("'x' is empty")
  if (!is.numeric(x)) fail("'x' must be numeric")
  if (is.integer(x) && anyNA(x)) storage.mode(x) <- "double"
  x
}

grouped <- function(n) formatC(n, format = "f", digits = 0, big.mark = ",")
