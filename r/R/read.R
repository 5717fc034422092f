# From a folder of results to R's objects. Images and traces come through the library.

voxclust_read <- function(folder) {
  folder <- as_folder(folder, "folder")
  read <- if (file.exists(file.path(folder, ".zattrs"))) read_store else read_folder
  with_engine(function(engine) read(engine, folder))
}

read_folder <- function(engine, path) {
  engine$open(path)
  path <- normalizePath(path)
  if (engine$has("centres")) {
    result <- read_clustering(engine)
    result$path <- path
    result$correlations <- read_regressors(path, "regressors.csv")
    result
  } else if (engine$has("recording")) {
    read_pool(engine, path)
  } else {
    read_cells(engine, path)
  }
}

read_cells <- function(engine, path) {
  structure(class = "voxclust_cells", c(read_assemblies(engine, path), list(
    footprints = read_array(engine, "cells", "integer"),
    labels = read_array(engine, "labels", "integer"), mean = read_array(engine, "mean"),
    steps = rev(read_array(engine, "steps")), removed = read_frame(path, "removed.csv")
  )))
}

read_pool <- function(engine, path) {
  structure(class = "voxclust_pool", c(read_assemblies(engine, path), list(
    recordings = read_frame(path, "recordings.csv"),
    assembly_recordings = read_frame(path, "assembly-recordings.csv")
  )))
}

# What one recording's results and pooled ones have in common.
read_assemblies <- function(engine, path) {
  times <- read_array(engine, "times")
  colours <- read_colours(engine)
  k <- length(colours)
  activity <- if (engine$has("activity")) {
    names <- list(NULL, sprintf("assembly_%d", seq_len(k)))
    matrix(as.double(read_table(engine, "activity")), length(times), k, dimnames = names)
  }
  list(
    path = path, cells = read_frame(path, "cells.csv"), k = k,
    assemblies = read_frame(path, "assemblies.csv"), activity = activity, times = times,
    colours = colours, regressors = read_regressors(path, "regressor-traces.csv"),
    events = read_frame(path, "regressor-events.csv"),
    responses = read_frame(path, "responses.csv"),
    cell_responses = read_frame(path, "cell-responses.csv"),
    trial_means = read_frame(path, "trial-means.csv")
  )
}

voxclust_read_traces <- function(result, cells = NULL, full = FALSE) {
  if (!inherits(result, "voxclust_cells")) result <- voxclust_read(as_folder(result, "result"))
  if (!inherits(result, "voxclust_cells")) fail("only the cells of one recording have traces")
  n <- nrow(result$cells)
  if (is.null(cells)) cells <- seq_len(n)
  if (!is.numeric(cells) || !all(cells %in% seq_len(n))) {
    fail("'cells' must be whole numbers from 1 to ", grouped(n))
  }
  name <- if (full) "traces-full" else "traces"
  n_frames <- length(result$times)
  with_engine(function(engine) {
    engine$open(result$path)
    if (!isTRUE(all.equal(as.double(read_array(engine, "snr")), result$cells$snr))) {
      fail(result$path, " has been replaced; open it again with voxclust_read()")
    }
    if (!engine$has(name)) {
      fail(result$path, " has no ", name, ".npy", if (full) "; voxclust_traces() adds it")
    }
    read_cell <- function(cell) engine$read(name, (cell - 1) * n_frames, n_frames)
    traces <- vapply(cells, read_cell, numeric(n_frames), USE.NAMES = FALSE)
    colnames(traces) <- sprintf("cell_%d", cells)
    traces
  })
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

read_colours <- function(engine) sprintf("#%06X", read_array(engine, "colours", "integer"))

TEXT_COLUMNS <- c("regressor", "path", "kind", "name")
COUNT_COLUMNS <- c(
  "cell", "cells", "voxels", "assembly", "assemblies", "own_assembly", "shared", "recording",
  "recordings", "frames", "trials"
)

# A table as a data frame, or NULL if there is none. Names such as "007", "T" and "NA" stay text.
read_frame <- function(folder, name) {
  file <- file.path(folder, name)
  if (!file.exists(file)) {
    return(NULL)
  }
  columns <- scan(file, "", sep = ",", nlines = 1, quiet = TRUE)
  is_text <- columns %in% TEXT_COLUMNS
  is_count <- columns %in% COUNT_COLUMNS
  frame <- read_csv(file, ifelse(is_text, "character", ifelse(is_count, "integer", NA)))
  frame[is_text] <- lapply(frame[is_text], as_given)
  is_measure <- !is_count & !vapply(frame, is.character, TRUE)
  frame[is_measure] <- lapply(frame[is_measure], as.double)
  frame
}

# A table with a column for each regressor, as a matrix without the first column.
read_regressors <- function(folder, name) {
  file <- file.path(folder, name)
  if (!file.exists(file)) {
    return(NULL)
  }
  frame <- read_csv(file, "numeric")
  `colnames<-`(as.matrix(frame[-1]), as_given(names(frame)[-1]))
}

read_csv <- function(file, classes) {
  utils::read.csv(file,
    colClasses = classes, na.strings = character(), check.names = FALSE, encoding = "UTF-8"
  )
}

# Drops the apostrophe that keeps a spreadsheet from taking a name such as "-45" for a formula.
as_given <- function(names) {
  guarded <- grepl("^' *[-=+@\t\r]", names, useBytes = TRUE)
  replace(names, guarded, substring(names[guarded], 2))
}
