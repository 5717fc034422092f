set.seed(1)
truth <- array(sample(3, 11 * 7 * 5, replace = TRUE), c(11, 7, 5))
times <- cumsum(runif(60, 0.4, 0.6))
planted <- outer(times, 1:3, function(t, c) 100 * c + 20 * sin(c * t / 8))
x <- array(t(planted[, truth]) + rnorm(length(truth) * 60), c(dim(truth), 60))
x[2, 3, 4, ] <- 5
truth[2, 3, 4] <- 0L

# The coefficients are those of R's own least squares.
store <- voxclust_fit(x, times = times, basis = 12, detrend = "none", exact = TRUE)
knots <- c(rep(times[1], 3), seq(times[1], times[60], length.out = 10), rep(times[60], 3))
expected <- t(qr.solve(splines::splineDesign(knots, times), t(matrix(x, ncol = 60))))
expected[truth == 0, ] <- NaN
expect_equal(coef(store), expected, tolerance = 1e-5) # single precision
expect_identical(coef(store, c(300, 2, 2)), coef(store)[c(300, 2, 2), ])
expect_error(coef(store, 386), "from 1 to 385")
expect_identical(voxclust_read(store$path), store)
expect_stdout(print(store), "11 x 7 x 5 voxels by 60 frames")

outdir <- tempfile()
result <- voxclust_cluster(store, outdir, k = 2:12)
expect_identical(labels(result), truth)
expect_equal(result$sizes, tabulate(truth))
expect_equal(result$times, times)
expect_true(max(abs(result$curves - planted)) < 1)
expect_equal(result$mean, rowMeans(x, dims = 3), tolerance = 1e-5)
expect_equal(result$selection$k[which.min(result$selection$criterion)], 3)
expect_identical(voxclust_read(outdir), result)
page <- toupper(paste(readLines(file.path(outdir, "report.html")), collapse = ""))
expect_true(all(vapply(result$colours, grepl, TRUE, page, fixed = TRUE)))
expect_stdout(print(result), "3 clusters of 384 voxels")
expect_equal(voxclust_cluster(store, k = 4, from = result)$k, 4)
expect_equal(voxclust_cluster(store, from = result)$k, result$k)
expect_identical(voxclust_cluster(store, k = 3, model = "gmm", covariance = "shared")$labels, truth)
relative <- voxclust_cluster(store, k = 3, dff = TRUE)$activity
expect_true(max(abs(relative - (t(t(planted) / colMeans(planted)) - 1))) < 0.002)
expect_true(all(voxclust_cluster(store, k = 3, dff = TRUE, baseline = 10)$activity > relative))
damped <- voxclust_cluster(store, k = 3, dff = TRUE, offset = -1000)$activity
expect_true(max(abs(damped)) < max(abs(relative)))
expect_error(voxclust_cluster(store, outdir, k = 2), "clobber")
expect_equal(voxclust_cluster(store$path, outdir, k = 2, clobber = TRUE)$k, 2)

# A file gives what the array of its numbers gives, and so do integers.
counts <- array(as.integer(x), dim(x))
file <- tempfile()
writeBin(as.vector(counts), file, size = 2)
from_file <- voxclust_fit(file, shape = "60,5,7,11", type = "int16", times = times)
expect_identical(coef(from_file), coef(voxclust_fit(counts, times = times)))

# NA is a missing sample, not the least integer.
counts[1, 1, 1, 30] <- NA
expect_equal(coef(voxclust_fit(counts, times = times), 1), coef(from_file, 1), tolerance = 0.01)

expect_warning(voxclust_fit(x, times = c(1:30, 301:330), basis = 20), "gap")
shown <- capture.output(invisible(voxclust_fit(x, progress = TRUE)), type = "message")
expect_true(any(grepl("fitting +100%", shown)))

expect_error(voxclust_fit(x, times = 1:3), "3 values and 'x' has 60 frames")
expect_error(voxclust_fit(x, basis = 0), "'basis' must be a whole number from 1 up")
expect_error(voxclust_fit(x, detrend = "linaer"), "residual")
expect_error(voxclust_fit(x, detrend = NA_character_), "'detrend' must be one string")
expect_error(voxclust_fit(x, memory = "1M"), "too small")
expect_error(voxclust_fit(x, memory = "lots"), "512M")
expect_error(voxclust_fit(1:10), "time last")
expect_error(voxclust_fit(x > 0), "numeric")
expect_error(voxclust_fit("absent.mnc"), "absent.mnc")
expect_error(voxclust_cluster(x), "fit a recording first")
expect_error(voxclust_read(tempdir()), "neither")

# An uncompressed PDF names each colour that was drawn.
colours_in <- function(...) {
  file <- tempfile()
  grDevices::pdf(file, compress = FALSE)
  tryCatch(plot(...), finally = grDevices::dev.off())
  unique(grep("^[01. ]+ (scn|SCN)$", readLines(file), value = TRUE, useBytes = TRUE))
}
primaries <- c("1.000 0.000 0.000", "0.000 1.000 0.000", "0.000 0.000 1.000")
col <- c("red", "green", "blue")
expect_true(all(paste(primaries, "SCN") %in% colours_in(result, col = col)))
expect_true(all(
  paste(primaries, "scn") %in% colours_in(result, "labels", 2, 1, col, useRaster = FALSE)
))
expect_error(colours_in(result, slice = 6), "from 1 to 5")

# Programs written for release 1.0 may give arguments by position.
expect_identical(names(formals(voxclust_fit))[1:22], c(
  "x", "store", "basis", "basis_type", "detrend", "times", "mask", "roi", "frames", "like", "shape",
  "type", "dataset", "axes", "slices", "channel", "exact", "preset", "clobber", "memory", "threads",
  "progress"
))

# A blank frame is missing, unless its zeros are kept.
blank <- x
blank[, , , 30] <- 0
level <- function(...) mean(coef(suppressWarnings(voxclust_fit(blank, basis = 4, ...)), 1))
expect_equal(level(), mean(coef(voxclust_fit(x, basis = 4), 1)), tolerance = 0.002)
expect_true(level(keep_zeros = TRUE) < 0.995 * level())

# A folder with a NumPy file for each position and frame.
folder <- tempfile()
dir.create(folder)
for (position in 1:2) {
  for (frame in 1:60) {
    plane <- voxclust:::as_table(t(x[, , position, frame]), folder)
    file.rename(plane, file.path(folder, sprintf("a_%d_%02d.npy", position, frame)))
  }
}
expect_equal(
  coef(voxclust_fit(folder, fields = "pt", position = 2, axes = "yx", exact = TRUE)),
  coef(voxclust_fit(x[, , 2, ], exact = TRUE)),
  tolerance = 1e-5
)
