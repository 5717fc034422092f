# An interrupt stops a clustering that has far to go, and the package works afterwards.
set.seed(3)
store <- voxclust_fit(matrix(rnorm(4000 * 40), 4000))
for (progress in c(FALSE, TRUE)) {
  outdir <- tempfile()
  system(
    sprintf(
      "(for i in $(seq 600); do test -d %s && kill -INT %d && break; sleep 0.1; done)",
      shQuote(outdir), Sys.getpid()
    ),
    wait = FALSE
  )
  outcome <- tryCatch(
    voxclust_cluster(store, outdir, starts = 1000, threads = 2, progress = progress),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_false(file.exists(file.path(outdir, "model.json")))
  expect_equal(voxclust_cluster(store, outdir, k = 2)$k, 2)
}
