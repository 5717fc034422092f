# R's objects as files, for what the library takes only by name. They last for one call.

new_scratch <- function() {
  scratch <- tempfile("scratch")
  dir.create(scratch)
  scratch
}

write_times <- function(times, scratch) {
  file <- file.path(scratch, "times.txt")
  writeLines(sprintf("%.17g", times), file)
  file
}

as_regressors <- function(regressors, scratch) {
  if (is.null(regressors) || (is.character(regressors) && !is.matrix(regressors))) {
    return(as_path(regressors, "regressors"))
  }
  if (!is.data.frame(regressors) && !is.matrix(regressors)) {
    fail("'regressors' must be a data frame, a matrix or a path")
  }
  # A column of frames, which the library leaves out, shows that these numbers are headings.
  if (!is.null(colnames(regressors)) && !anyNA(suppressWarnings(as.numeric(colnames(regressors))))) {
    regressors <- data.frame(frame = seq_len(nrow(regressors)), regressors, check.names = FALSE)
  }
  file <- file.path(scratch, "regressors.csv")
  utils::write.csv(regressors, file, row.names = FALSE)
  file
}

# In pieces, so that the array is never copied whole.
write_floats <- function(x, file, header = raw()) {
  connection <- file(file, "wb")
  on.exit(close(connection))
  writeBin(header, connection)
  for (first in seq(1, length(x), by = 2^20)) {
    piece <- x[first:min(first + 2^20 - 1, length(x))]
    writeBin(as.double(piece), connection, size = 4)
  }
  file
}

# A matrix of cells by frames, in version 1.0 of NumPy's format.
as_table <- function(table, scratch) {
  if (is.null(table) || (is.character(table) && !is.matrix(table))) {
    return(as_path(table, "table"))
  }
  if (!is.matrix(table) || !is.numeric(table) || length(table) == 0) {
    fail("'table' must be a path, or a numeric matrix with a row for each cell")
  }
  description <- sprintf("%-117s\n", sprintf(
    "{'descr': '%sf4', 'fortran_order': False, 'shape': (%d, %d)}",
    if (.Platform$endian == "little") "<" else ">", nrow(table), ncol(table)
  ))
  magic <- c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(1, 0, nchar(description), 0)))
  write_floats(t(table), file.path(scratch, "table.npy"), c(magic, charToRaw(description)))
}

# The paths that stand for `x`, and the options that read them.
as_input <- function(x, options, scratch) {
  fit <- as_fit_options(options, scratch)
  if (is.array(x) && !is.character(x)) {
    x <- as_recording(x, if (is.numeric(options[["times"]])) options$times)
    fit$type <- "float32"
    if (is.null(fit[["like"]])) fit$shape <- paste(rev(dim(x)), collapse = ",")
    x <- write_floats(x, file.path(scratch, "array"))
  }
  if (is.list(x)) x <- as_folder(x, "x")
  list(paths = if (is.null(x)) character() else as_paths(x, "x"), fit = fit)
}
