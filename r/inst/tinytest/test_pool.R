# Three animals as tables, one at twice the rate. All have an assembly that follows the flash, and
# each has one of its own.
set.seed(5)
onsets <- c(20, 75, 110, 180, 215, 290, 345)
transients <- function(times, at) {
  rowSums(outer(times, at, function(t, a) (t >= a) * exp((a - t) / 6)))
}
animal <- function(n_following, step) {
  times <- seq(0, 399, by = step)
  signals <- cbind(transients(times, onsets), transients(times, sample(390, 7)), 0)
  group <- rep(1:3, c(n_following, 6, 34 - n_following))
  table <- t(signals[, group]) + rnorm(40 * length(times), sd = 0.1)
  found <- voxclust_assemblies(table = table, times = times)
  expect_identical(found$cells$assembly, group %% 3L)
  expect_true(min(cor(voxclust_read_traces(found, 1:n_following), signals[, 1])) > 0.85)
  expect_null(found$footprints)
  found
}
animals <- Map(animal, c(8, 10, 12), c(1, 0.5, 1))

events <- data.frame(onset = onsets, duration = 1, name = "1")
pooled <- voxclust_pool(animals, regressors = events, decay = 6)
expect_identical(pooled$assemblies$recordings, c(3L, 1L, 1L, 1L))
expect_identical(subset(pooled$assembly_recordings, assembly == 1)$cells, c(8L, 10L, 12L))
expect_identical(subset(pooled$cells, assembly == 1)$cell, c(1:8, 1:10, 1:12))
expect_identical(pooled$recordings$path, sapply(animals, `[[`, "path"))
expect_identical(pooled$recordings$interval, c(1, 0.5, 1))
expect_true(cor(pooled$activity[, 1], transients(pooled$times, onsets)) > 0.85)
expect_identical(
  as.list(subset(pooled$responses, q < 0.01, 1:2)), list(assembly = 1L, regressor = "1")
)
expect_identical(pooled$cell_responses$recording, rep(1:3, each = 40))
expect_identical(voxclust_read(pooled$path), pooled)
expect_stdout(print(pooled), "4 assemblies of 3 recordings")

expect_identical(voxclust_pool(pooled$recordings$path[2:3])$assemblies$cells, c(22L, 6L, 6L))
expect_error(voxclust_pool(animals[[1]]), "list of results")
expect_error(voxclust_read_traces(pooled), "one recording")
expect_error(voxclust_assemblies(table = iris), "numeric matrix")
