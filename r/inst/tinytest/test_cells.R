# Sixteen cells in grainy haze: six follow one kind of event, five another, and five act alone.
set.seed(4)
n_frames <- 400
times <- (seq_len(n_frames) - 1) / 2
onsets <- list("007" = c(20, 75, 110, 180, 215, 290, 345), "-45" = c(45, 95, 150, 240, 265, 320, 370))
events <- data.frame(
  onset = times[unlist(onsets)], duration = 0.5, name = rep(names(onsets), each = 7)
)
transients <- function(at) c(stats::filter(seq_len(n_frames) %in% at, 0.85, "recursive"))
group <- sample(rep(c(1L, 2L, 0L), c(6, 5, 5)))
planted <- sapply(group, function(g) transients(if (g > 0) onsets[[g]] else sample(n_frames, 7)))
centres <- as.matrix(expand.grid(x = c(8, 24, 40, 56), y = c(8, 22, 36, 50)))
spots <- apply(centres, 1, function(at) exp(-outer((1:64 - at[1])^2, (1:58 - at[2])^2, "+") / 8))
light <- runif(64 * 58, 30, 230) + 100 * spots %*% t(1 + planted)
movie <- array(rpois(length(light), light), c(64, 58, n_frames))

found <- voxclust_assemblies(movie, regressors = events, decay = 3, times = times)
cell <- found$footprints[centres]
expect_identical(sort(cell), seq_len(nrow(found$cells)))
expect_true(max(abs(as.matrix(found$cells[cell, c("x", "y")]) + 1 - centres)) < 1)
expect_identical(found$cells$assembly[cell], group)
expect_identical(labels(found)[centres], group)
expect_identical(found$cells$voxels, tabulate(found$footprints))
expect_identical(found$assemblies$cells, c(6L, 5L))
expect_equal(found$mean, rowMeans(movie, dims = 2), tolerance = 1e-5)
expect_equal(found$times, times)
expect_equal(found$removed$time, times)
expect_identical(voxclust_read(found$path), found)
figure <- paste(readLines(file.path(found$path, "figure-assemblies.svg")), collapse = "")
expect_true(all(vapply(tolower(found$colours), grepl, TRUE, figure, fixed = TRUE)))
expect_stdout(print(found), "16 cells and 2 assemblies")

# The fit rounds off each rise, which the measured traces keep. A lone cell whose transients bunch
# also loses a part of them as drift.
curves <- voxclust_read_traces(found)
expect_true(min(diag(cor(curves[, cell], planted))[group > 0]) > 0.85)
expect_identical(planted[, max.col(cor(curves[, cell], planted), "first")], planted)
expect_equal(found$activity[, "assembly_2"], rowMeans(curves[, cell[group == 2]]), tolerance = 1e-5)
expect_identical(voxclust_read_traces(found$path, c(9, 2)), curves[, c("cell_9", "cell_2")])
expect_error(voxclust_read_traces(found, 17), "from 1 to 16")
expect_error(voxclust_read_traces(found, full = TRUE), "voxclust_traces")
expect_error(voxclust_traces(movie[, , n_frames:1], found), "store")
voxclust_traces(movie, found)
measured <- voxclust_read_traces(found, cell, full = TRUE)
expect_true(min(diag(cor(measured, planted))) > 0.97)
voxclust_traces(movie, found, neuropil = 2, window = 20, clobber = TRUE)
expect_true(all(colMeans(voxclust_read_traces(found, cell, full = TRUE)) < colMeans(measured)))

called <- subset(found$responses, q < 0.05 & correlation > 0)
expect_identical(called$assembly, 1:2)
expect_identical(called$regressor, names(onsets))
expect_equal(
  found$responses$correlation, c(t(cor(found$activity, found$regressors))),
  tolerance = 1e-4 # five digits are written
)
expect_identical(colnames(found$regressors), unique(found$responses$regressor))
expect_equivalent(found$events[order(found$events$onset), ], events[order(events$onset), ])
following <- subset(found$cell_responses, regressor == "-45" & correlation > 0.7 & q < 0.05)
expect_identical(following$cell, sort(cell[group == 2]))
trials <- subset(found$trial_means, assembly == 1 & regressor == "007")
expect_true(trials$lag[which.max(trials$mean)] %in% c(0.5, 1, 1.5, 2))
expect_identical(max(trials$trials), 7L)

# Names that R would take for numbers, missing values or logicals, in a table of traces.
names <- c("NA", "T", "1e3", "=A1", 'a "b", c', "cell")
traces <- `colnames<-`(planted[, 1:6], names)
tested <- voxclust_assemblies(found, regressors = traces)
expect_identical(tested$responses$regressor, rep(names, 2))
expect_equal(tested$regressors, traces, tolerance = 1e-6)
expect_null(tested$trial_means)

# In two steps, or from the store, the cells are the same.
cells <- voxclust_cells(movie, times = times)
expect_null(cells$assemblies)
expect_identical(cells$footprints, found$footprints)
expect_identical(voxclust_assemblies(cells)$cells, found$cells)
store <- voxclust_read(file.path(cells$path, "store"))
expect_identical(voxclust_cells(store)$cells, cells$cells)
narrow <- voxclust_cells(store, diameter = 3)
expect_false(identical(narrow$footprints, cells$footprints))
again <- voxclust_cells(store)
expect_error(voxclust_traces(movie, again), "--store")
voxclust_traces(movie, again, store = store)
expect_identical(voxclust_read_traces(again, cell, full = TRUE), measured)
half <- voxclust_cells(movie, cells$path, roi = ":,0:31", clobber = TRUE)
expect_identical(half$footprints[centres] > 0, centres[, "x"] < 32)
expect_error(voxclust_read_traces(cells), "replaced")

# Finding nothing is a result, with tables of the usual types.
none <- voxclust_assemblies(array(rpois(24 * 24 * n_frames, 50), c(24, 24, n_frames)),
  times = times, regressors = events
)
expect_identical(none$cells, found$cells[0, ])
expect_identical(none$responses, found$responses[0, ])
expect_identical(dim(none$activity), c(400L, 0L))
expect_identical(dim(voxclust_read_traces(none)), c(400L, 0L))
expect_stdout(print(none), "0 cells and 0 assemblies")

expect_error(voxclust_cells(movie, chanel = 2), "no option 'chanel'")
expect_error(voxclust_cells(movie, NULL, NULL, NULL, NULL, 2), "must have names")
expect_error(voxclust_cells(movie, times = 1:3), "3 values")
expect_error(voxclust_cells(movie, regressors = 1:400), "data frame")
expect_error(voxclust_assemblies(), "either")
expect_error(voxclust_assemblies(found, found$path), "clobber")

holds <- function(file, text) length(grepRaw(text, readBin(file, "raw", 1e7), fixed = TRUE)) > 0
about <- list(
  description = "Two kinds of event", device = "Our microscope", indicator = "GCaMP6s",
  location = "optic tectum", subject = "fish7", species = "Danio rerio", age = "P6D",
  session = "morning-2", identifier = "unique-17", experimenter = "Doe, Jo", institution = "Our lab"
)
nwb <- tempfile(fileext = ".nwb")
start <- as.POSIXct("2024-05-17 09:30", tz = "Etc/GMT-2")
expect_silent(do.call(voxclust_export, c(
  list(found, nwb, start, spacing = "1.5,2", sex = "U", excitation = 488, emission = 510), about
)))
for (text in c(about, "2024-05-17T09:30:00+02:00")) expect_true(holds(nwb, text), info = text)
expect_error(voxclust_export(found, tempfile(fileext = ".nwb")), "session-start")
expect_warning(voxclust_export(found, nwb, start, clobber = TRUE), "indicator")

# The library reads the exported cells back, here as a mask.
zarr <- voxclust_export(found, tempfile(fileext = ".ome.zarr"), spacing = "1,1")
masked <- voxclust_fit(movie, mask = file.path(zarr, "labels", "cells"), basis = 4)
expect_identical(!is.nan(coef(masked)[, 1]), c(found$footprints > 0))

# An uncompressed PDF names each colour that was drawn.
file <- tempfile()
grDevices::pdf(file, compress = FALSE)
plot(found, "cells", col = c("red", "blue"), useRaster = FALSE)
plot(found, "activity", col = c("green", "blue"))
grDevices::dev.off()
for (colour in c("1.000 0.000 0.000 scn", "0.800 0.800 0.800 scn", "0.000 1.000 0.000 SCN")) {
  expect_true(holds(file, colour), info = colour)
}
expect_error(plot(none, "activity"), "no activity")
