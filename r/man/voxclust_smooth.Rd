\name{voxclust_smooth}
\alias{voxclust_smooth}
\title{Smooth the Labels of a Clustering in Space}
\description{
  Labels the voxels again, weighing each one's own curve against its neighbours' labels. A doubtful
  voxel follows them, and a clear one stays.
}
\usage{
voxclust_smooth(store, result, beta = NULL, clobber = FALSE, memory = NULL,
                threads = NULL, progress = interactive())
}
\arguments{
  \item{store}{a store from \code{\link{voxclust_fit}}, or its path.}
  \item{result}{its clustering, or the folder of that, which gains the smooth labels.}
  \item{beta}{the strength of the neighbours: 0 changes nothing, and 1 is strong. By default it is
    estimated.}
  \item{clobber}{replace smooth labels that are there.}
  \item{memory, threads, progress}{as for \code{\link{voxclust_fit}}.}
}
\value{
  The clustering, with the new labels as \code{smoothed}. Its \code{labels} stay as they were.
}
\examples{
band <- rep(1:2, each = 300)
store <- voxclust_fit(array(100 + band + rnorm(600 * 80, sd = 3), c(20, 30, 80)), basis = 4)
result <- voxclust_smooth(store, voxclust_cluster(store, k = 2))
c(before = mean(result$labels == band), after = mean(result$smoothed == band))
}
