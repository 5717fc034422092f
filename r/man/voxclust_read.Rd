\name{voxclust_read}
\alias{voxclust_read}
\title{Read Finished Results or Open a Store}
\description{
  Reads a folder that this package or the command \command{voxclust} wrote.
}
\usage{
voxclust_read(folder)
}
\arguments{
  \item{folder}{the path of a folder of results, or of a store.}
}
\details{
  The arrays of a result take 20 bytes of memory for each voxel. Their first dimension is the
  file's fastest axis: a MINC volume in the order z, y, x is indexed \code{[x, y, z]}.
}
\value{
  What \code{\link{voxclust_cluster}}, \code{\link{voxclust_assemblies}},
  \code{\link{voxclust_pool}} or \code{\link{voxclust_fit}} gives, by what the folder holds.
}
\examples{
x <- matrix(rnorm(100 * 40, mean = c(10, 20)), 100, 40)
outdir <- tempfile()
voxclust_cluster(voxclust_fit(x), outdir, k = 2)

table(voxclust_read(outdir)$labels)
}
