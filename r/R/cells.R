voxclust_cells <- function(x, outdir = NULL, diameter = NULL, regressors = NULL, decay = NULL, ...,
                           clobber = FALSE, memory = NULL, threads = NULL,
                           progress = interactive()) {
  options <- mget(c("diameter", "regressors", "decay", "clobber"))
  run_on_input(
    function(engine) engine$cells, x, as_outdir(outdir), list(...), options, memory, threads,
    progress
  )
}

voxclust_assemblies <- function(x = NULL, outdir = NULL, diameter = NULL, regressors = NULL,
                                decay = NULL, correlation = NULL, seed = 1, table = NULL, ...,
                                clobber = FALSE, memory = NULL, threads = NULL,
                                progress = interactive()) {
  if (is.null(x) == is.null(table)) fail("give either 'x' or 'table'")
  options <- mget(c("diameter", "regressors", "decay", "correlation", "seed", "table", "clobber"))
  run_on_input(
    function(engine) engine$assemblies, x, as_outdir(outdir), list(...), options, memory, threads,
    progress
  )
}

voxclust_traces <- function(x, result, neuropil = NULL, window = NULL, store = NULL, ...,
                            clobber = FALSE, memory = NULL, threads = NULL,
                            progress = interactive()) {
  if (!is.null(store)) store <- as_folder(store, "store")
  options <- mget(c("neuropil", "window", "store", "clobber"))
  invisible(run_on_input(
    function(engine) engine$traces, x, as_folder(result, "result"), list(...), options, memory,
    threads, progress
  ))
}

# `method` picks one of the engine's that read a recording, and `fit` says how to read that.
run_on_input <- function(method, x, outdir, fit, options, memory, threads, progress) {
  force(outdir)
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  input <- as_input(x, fit, scratch)
  options$diameter <- as_word(options[["diameter"]])
  options$regressors <- as_regressors(options[["regressors"]], scratch)
  options$table <- as_table(options[["table"]], scratch)
  with_results(function(engine) {
    method(engine)(input$paths, outdir, input$fit, options)
  }, outdir, memory, threads, progress)
}

voxclust_pool <- function(results, outdir = NULL, regressors = NULL, decay = NULL,
                          correlation = NULL, seed = 1, clobber = FALSE, memory = NULL,
                          threads = NULL, progress = interactive()) {
  if (is.object(results)) fail("'results' must be a list of results, or their paths")
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  outdir <- as_outdir(outdir)
  folders <- vapply(results, as_folder, "", "results")
  options <- list(
    regressors = as_regressors(regressors, scratch), decay = decay, correlation = correlation,
    seed = seed, clobber = clobber
  )
  with_results(function(engine) {
    engine$pool(folders, outdir, options)
  }, outdir, memory, threads, progress)
}

labels.voxclust_cells <- function(object, ...) object$labels

print.voxclust_cells <- function(x, ...) {
  cat(counted(nrow(x$cells), "cell", "cells"))
  if (!is.null(x$assemblies)) cat(" and", counted(x$k, "assembly", "assemblies"))
  cat(", in ", x$path, "\n", sep = "")
  print_assemblies(x)
}

print.voxclust_pool <- function(x, ...) {
  cat(
    counted(x$k, "assembly", "assemblies"), " of ", NROW(x$recordings), " recordings, in ", x$path,
    "\n",
    sep = ""
  )
  print_assemblies(x)
}

print_assemblies <- function(x, most = 20) {
  if (x$k > 0) print(utils::head(x$assemblies, most), row.names = FALSE)
  if (x$k > most) cat("and", grouped(x$k - most), "more\n")
  invisible(x)
}

counted <- function(n, one, many) paste(grouped(n), if (n == 1) one else many)
