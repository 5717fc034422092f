plot.voxclust <- function(x, which = NULL, slice = NULL, along = 3, col = NULL, ...) {
  col <- rep_len(if (is.null(col)) x$colours else col, x$k)
  plot_panels(which, list(
    labels = if (length(dim(x$labels)) >= 2) function() plot_labels(x, slice, along, col, ...),
    curves = function() plot_curves(x, col, ...),
    criterion = if (NROW(x$selection) > 1) function() plot_criterion(x, ...)
  ))
  invisible(col)
}

plot.voxclust_cells <- function(x, which = NULL, slice = NULL, along = 3, col = NULL, ...) {
  col <- rep_len(if (is.null(col)) x$colours else col, x$k)
  plot_panels(which, list(
    cells = if (length(dim(x$footprints)) >= 2) function() plot_cells(x, slice, along, col, ...),
    activity = if (x$k > 0) function() plot_activity(x, col, ...)
  ))
  invisible(col)
}

plot.voxclust_pool <- function(x, col = NULL, ...) plot.voxclust_cells(x, col = col, ...)

# Each panel is a function that draws it, or NULL if the result lacks it.
plot_panels <- function(which, panels) {
  possible <- !vapply(panels, is.null, TRUE)
  if (!any(possible)) fail("this result has no images and no assemblies to plot")
  if (is.null(which)) which <- names(possible)[possible]
  which <- match.arg(which, names(possible), several.ok = TRUE)
  if (!all(possible[which])) fail("this result has no ", which[!possible[which]][1], " to plot")
  if (length(which) > 1) {
    old <- graphics::par(mfrow = c(1, length(which)))
    on.exit(graphics::par(old))
  }
  for (panel in panels[which]) panel()
}

# Calls a graphics function, with the user's arguments in place of our defaults.
draw <- function(fun, defaults, ...) {
  given <- list(...)
  do.call(fun, c(defaults[!names(defaults) %in% names(given)], given))
}

plot_labels <- function(x, slice, along, col, ...) {
  lengths <- c(dim(x$labels), 1)[1:3]
  if (!isTRUE(along %in% 1:3)) fail("'along' must be 1, 2 or 3")
  if (is.null(slice)) slice <- (lengths[along] + 1) %/% 2
  if (!isTRUE(slice %in% seq_len(lengths[along]))) {
    fail("'slice' must be from 1 to ", lengths[along])
  }
  index <- lapply(lengths, seq_len)
  index[[along]] <- slice
  plane <- do.call(`[`, c(list(array(x$labels, lengths)), index))
  dim(plane) <- lengths[-along]
  steps <- abs(c(x$steps, 1)[1:3][-along])
  draw(graphics::image, list(
    x = 0:nrow(plane) + 0.5, y = 0:ncol(plane) + 0.5, z = plane, breaks = -1:x$k + 0.5,
    col = c("white", col), asp = steps[2] / steps[1], axes = FALSE, xlab = "", ylab = "",
    useRaster = identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes"),
    main = paste("Labels, slice", slice)
  ), ...)
}

plot_curves <- function(x, col, ...) {
  lines <- if (is.null(x$curves)) {
    list(y = t(x$centres), xlab = "Column", ylab = "Value", main = "Centres")
  } else if (is.null(x$activity)) {
    list(x = x$times, y = x$curves, xlab = "Time", ylab = "Intensity", main = "Mean curves")
  } else {
    list(x = x$times, y = x$activity, xlab = "Time", ylab = "Activity", main = "Normalised curves")
  }
  type <- if (nrow(lines$y) > 1) "l" else "p"
  draw(graphics::matplot, c(lines, list(type = type, lty = 1, lwd = 2, pch = 19, col = col)), ...)
  if (x$k <= 20) {
    graphics::axis(4, lines$y[nrow(lines$y), ], seq_len(x$k), tick = FALSE, las = 1, line = -0.7)
  }
}

plot_criterion <- function(x, ...) {
  draw(graphics::plot, list(
    x = x$selection$k, y = x$selection$criterion, type = "b", pch = 20, xlab = "k",
    ylab = "Criterion", main = paste("k =", x$k)
  ), ...)
  graphics::abline(v = x$k, lty = 2)
}

# Cells that are in no assembly are drawn as one more, in grey.
plot_cells <- function(x, slice, along, col, ...) {
  groups <- c(0L, replace(x$cells$assembly, x$cells$assembly == 0, x$k + 1L))
  labels <- array(groups[x$footprints + 1L], dim(x$footprints))
  image <- list(labels = labels, k = x$k + 1, steps = x$steps)
  plot_labels(image, slice, along, c(col, "grey80"), ...)
}

# Each assembly fills a row of its own, from the top.
plot_activity <- function(x, col, ...) {
  rows <- apply(x$activity, 2, function(y) (y - min(y)) / diff(range(y)))
  draw(graphics::matplot, list(
    x = x$times, y = sweep(0.9 * rows, 2, seq_len(x$k)), type = "l", lty = 1, col = col,
    yaxt = "n", xlab = "Time", ylab = "Assembly", main = "Activity"
  ), ...)
  graphics::axis(2, 0.45 - seq_len(x$k), seq_len(x$k), tick = FALSE, las = 1)
}
