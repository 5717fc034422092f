voxclust_cluster <- function(x, outdir = NULL, k = 2:50, alpha = NULL, metric = NULL,
                             dff = FALSE, baseline = NULL, offset = NULL, model = NULL,
                             covariance = NULL, starts = NULL, sample = NULL, seed = 1,
                             from = NULL, regressors = NULL, decay = NULL, preset = NULL,
                             clobber = FALSE, memory = NULL, threads = NULL,
                             progress = interactive()) {
  keeps_k <- missing(k) && !is.null(from)
  whole <- is.numeric(k) && length(k) > 0 && isTRUE(all(k >= 1 & k == floor(k)))
  if (!whole || any(diff(k) != 1)) fail("'k' must be a number from 1 up, or a range such as 2:50")
  baseline <- as_word(baseline)
  if (inherits(from, "voxclust") && !is.null(from$path)) from <- from$path
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  options <- list(
    k_min = min(k), k_max = max(k), alpha = alpha, metric = metric, dff = dff, baseline = baseline,
    offset = offset, model = model, covariance = covariance, starts = starts, sample = sample,
    seed = if (!missing(seed)) seed, from = as_path(from, "from"),
    regressors = as_regressors(regressors, scratch), decay = decay, preset = preset,
    clobber = clobber
  )
  if (keeps_k) options[c("k_min", "k_max")] <- list(NULL)
  if (inherits(x, "voxclust_store")) x <- x$path
  with_engine(function(engine) {
    if (is.character(x) && !is.array(x)) {
      cluster_store(engine, as_path(x, "x"), outdir, options)
    } else if (is.null(outdir)) {
      cluster_matrix(engine, x, options)
    } else {
      fail("'outdir' is for a store; clustering a matrix writes no files")
    }
  }, memory, threads, progress)
}

cluster_store <- function(engine, store, outdir, options) {
  outdir <- as_outdir(outdir)
  engine$cluster_store(store, outdir, options)
  read_folder(engine, outdir)
}

cluster_matrix <- function(engine, x, options) {
  if (length(dim(x)) > 2) fail("'x' must be a store or a matrix; fit a recording first")
  x <- as.matrix(x)
  engine$cluster_matrix(as_numbers(x), options)
  result <- read_clustering(engine)
  names(result$labels) <- rownames(x)
  colnames(result$centres) <- colnames(x)
  result
}

voxclust_assign <- function(model, store, outdir = NULL, regressors = NULL, decay = NULL,
                            clobber = FALSE, memory = NULL, threads = NULL,
                            progress = interactive()) {
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  outdir <- as_outdir(outdir)
  options <- list(regressors = as_regressors(regressors, scratch), decay = decay, clobber = clobber)
  with_results(function(engine) {
    engine$assign(as_folder(model, "model"), as_folder(store, "store"), outdir, options)
  }, outdir, memory, threads, progress)
}

voxclust_smooth <- function(store, result, beta = NULL, clobber = FALSE, memory = NULL,
                            threads = NULL, progress = interactive()) {
  outdir <- as_folder(result, "result")
  with_results(function(engine) {
    engine$smooth(as_folder(store, "store"), outdir, list(beta = beta, clobber = clobber))
  }, outdir, memory, threads, progress)
}

read_clustering <- function(engine) {
  centres <- read_table(engine, "centres")
  rownames(centres) <- paste0("cluster_", seq_len(nrow(centres)))
  read_curves <- function(name) {
    curves <- read_table(engine, name)
    if (!is.null(curves)) `colnames<-`(curves, rownames(centres))
  }
  selection <- read_table(engine, "selection")
  if (!is.null(selection)) {
    colnames(selection) <- c("k", "penalty", "contrast", "criterion")
    selection <- as.data.frame(selection)
  }
  structure(class = "voxclust", list(
    k = nrow(centres), labels = read_array(engine, "labels", "integer"),
    sizes = read_array(engine, "sizes"), centres = centres, curves = read_curves("curves"),
    activity = read_curves("activity"), times = read_array(engine, "times"), selection = selection,
    colours = read_colours(engine),
    distance = read_array(engine, "distance"), mean = read_array(engine, "mean"),
    confidence = read_array(engine, "confidence"),
    smoothed = read_array(engine, "labels-smooth", "integer"),
    steps = rev(read_array(engine, "steps"))
  ))
}

labels.voxclust <- function(object, ...) object$labels

print.voxclust <- function(x, ...) {
  unit <- if (is.null(x$path)) "rows" else "voxels"
  cat(x$k, if (x$k == 1) "cluster" else "clusters", "of", grouped(sum(x$sizes)), unit)
  cat(if (!is.null(x$path)) c(", in ", x$path), "\n", sep = "")
  cat("Sizes:", grouped(x$sizes), fill = TRUE)
  invisible(x)
}
