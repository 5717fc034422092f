voxclust_fit <- function(x, store = tempfile("store"), basis = NULL, basis_type = NULL,
                         detrend = NULL, times = NULL, mask = NULL, roi = NULL, frames = NULL,
                         like = NULL, shape = NULL, type = NULL, dataset = NULL, axes = NULL,
                         slices = NULL, channel = NULL, exact = FALSE, preset = NULL,
                         clobber = FALSE, memory = NULL, threads = NULL, progress = interactive(),
                         keep_zeros = FALSE, position = NULL, fields = NULL) {
  store <- as_paths(as_path(store, "store"), "store")
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  options <- mget(FIT_OPTIONS)
  in_place <- !is.character(x) && is.numeric(times)
  if (in_place) options$times <- NULL else times <- numeric()
  options <- as_fit_options(options, scratch)
  with_engine(function(engine) {
    if (is.character(x)) {
      engine$fit_files(as_paths(x, "x"), store, options)
    } else {
      engine$fit_array(as_recording(x, times), times, store, options)
    }
    read_store(engine, store)
  }, memory, threads, progress)
}

FIT_OPTIONS <- c(
  "basis", "basis_type", "detrend", "times", "mask", "roi", "frames", "like", "shape", "type",
  "dataset", "axes", "slices", "channel", "position", "fields", "exact", "keep_zeros", "preset",
  "clobber"
)

as_fit_options <- function(options, scratch) {
  if (length(options) > sum(nzchar(names(options)))) fail("options of the fit must have names")
  unknown <- setdiff(names(options), FIT_OPTIONS)
  if (length(unknown) > 0) fail("there is no option '", unknown[1], "'")
  if (is.numeric(options[["times"]])) options$times <- write_times(options$times, scratch)
  for (name in c("times", "mask", "like")) options[[name]] <- as_path(options[[name]], name)
  options
}

as_recording <- function(x, times) {
  if (!is.array(x) || !length(dim(x)) %in% 2:4) {
    fail("'x' must be file names, or an array of 2 to 4 dimensions with time last")
  }
  n_frames <- dim(x)[length(dim(x))]
  if (!length(times) %in% c(0, n_frames)) {
    fail("'times' has ", length(times), " values and 'x' has ", n_frames, " frames")
  }
  as_numbers(x)
}

read_store <- function(engine, path) {
  engine$open(path)
  structure(class = "voxclust_store", list(
    path = normalizePath(path), dim = engine$dim("mean"), basis = engine$dim("coefficients")[1],
    times = read_array(engine, "times")
  ))
}

coef.voxclust_store <- function(object, voxels = NULL, ...) {
  n <- prod(object$dim)
  d <- object$basis
  if (!is.null(voxels) && !isTRUE(all(voxels >= 1 & voxels <= n & voxels == floor(voxels)))) {
    fail("'voxels' must be whole numbers from 1 to ", grouped(n))
  }
  if (is.null(voxels)) voxels <- seq_len(n)
  # By blocks, so that a few voxels of a large store take little memory.
  blocks <- split(seq_along(voxels), as.integer((voxels - 1) %/% 16384))
  with_engine(function(engine) {
    engine$open(object$path)
    if (!identical(engine$dim("coefficients"), c(d, n))) {
      fail(object$path, " has been replaced; open it again with voxclust_read()")
    }
    rows <- matrix(NA_real_, length(voxels), d)
    for (at in blocks) {
      before <- min(voxels[at]) - 1
      values <- engine$read("coefficients", before * d, (max(voxels[at]) - before) * d)
      rows[at, ] <- matrix(values, ncol = d, byrow = TRUE)[voxels[at] - before, ]
    }
    rows
  })
}

print.voxclust_store <- function(x, ...) {
  cat(
    "A voxclust store in ", x$path, "\n", paste(grouped(x$dim), collapse = " x "), " voxels by ",
    grouped(length(x$times)), " frames, as ", x$basis, " coefficients each\n",
    sep = ""
  )
  invisible(x)
}
