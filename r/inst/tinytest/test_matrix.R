set.seed(2)
truth <- sample(4, 3000, replace = TRUE)
centres <- 10 * outer(1:4, 1:6, function(c, j) c + 2 * (j == c))
x <- centres[truth, ] + rnorm(3000 * 6)
colnames(x) <- letters[1:6]

result <- voxclust_cluster(x, k = 2:12)
expect_identical(result$labels, truth)
expect_identical(colnames(result$centres), letters[1:6])
expect_null(result$curves)
expect_identical(voxclust_cluster(as.data.frame(x), k = 2:12, threads = 1, memory = "64M"), result)

# Untrimmed, it is k-means: R's own stays where ours ended.
plain <- voxclust_cluster(x, k = 4, alpha = 0)
theirs <- kmeans(x, plain$centres)
expect_identical(theirs$cluster, plain$labels)
expect_equivalent(theirs$centers, plain$centres, tolerance = 1e-5)
expect_equal(sum(plain$distance^2), theirs$tot.withinss, tolerance = 1e-4)

counts <- matrix(as.integer(x), nrow(x))
expect_identical(voxclust_cluster(counts, k = 4)$labels, truth)
counts[5, 2] <- NA
expect_identical(voxclust_cluster(counts, k = 4)$labels, replace(truth, 5, 0L))
expect_identical(
  voxclust_cluster(c(a = 9, b = 1, c = 8, d = 2), k = 2, alpha = 0)$labels,
  c(a = 2L, b = 1L, c = 2L, d = 1L)
)

expect_error(voxclust_cluster(x, k = c(2, 5)), "'k' must be")
expect_error(voxclust_cluster(x, k = NA), "'k' must be")
expect_error(voxclust_cluster(x, alpha = -1), "'alpha' must be")
expect_error(voxclust_cluster(x, outdir = "out"), "writes no files")
expect_error(voxclust_cluster(x[0, ]), "empty")
expect_error(voxclust_cluster(iris), "numeric")
expect_error(voxclust_cluster(x[1:3, ], k = 4), "too few")
expect_error(plot(result, "labels"), "no labels")
