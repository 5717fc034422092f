\name{voxclust_assign}
\alias{voxclust_assign}
\title{Label Another Store With the Clusters of the First}
\description{
  Gives each voxel of a store its cluster in a saved model, so that a label means the same in both.
  The stores may differ in shape, but must have the same basis and frames.
}
\usage{
voxclust_assign(model, store, outdir = NULL, regressors = NULL, decay = NULL,
                clobber = FALSE, memory = NULL, threads = NULL,
                progress = interactive())
}
\arguments{
  \item{model}{the clustering of a store, its folder, or its \file{model.json}.}
  \item{store}{a store from \code{\link{voxclust_fit}}, or its path.}
  \item{outdir, regressors, decay, clobber, memory, threads, progress}{as for
    \code{\link{voxclust_cluster}}.}
}
\value{
  What \code{\link{voxclust_cluster}} gives, without \code{selection}.
}
\examples{
recording <- function(band) 100 * band + 20 * sin(outer(band, 1:80) / 10) + rnorm(length(band) * 80)
model <- voxclust_cluster(voxclust_fit(recording(rep(1:3, each = 200))), k = 3)
labels(voxclust_assign(model, voxclust_fit(recording(c(3, 3, 1, 2)))))
}
