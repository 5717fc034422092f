\name{plot.voxclust}
\alias{plot.voxclust}
\title{Plot a Clustering}
\description{
  Draws a slice of the labels in true proportions, the clusters' curves, and the criterion against
  the number of clusters, side by side.
}
\usage{
\method{plot}{voxclust}(x, which = NULL, slice = NULL, along = 3, col = NULL, ...)
}
\arguments{
  \item{x}{a result of \code{\link{voxclust_cluster}} or \code{\link{voxclust_read}}.}
  \item{which}{any of \code{"labels"}, \code{"curves"} and \code{"criterion"}; by default all that
    the result has. For a matrix the curves are the centres.}
  \item{slice}{the number of the slice, from 1; by default the middle one.}
  \item{along}{the dimension that \code{slice} counts along.}
  \item{col}{a colour for each cluster; by default those of \file{report.html}. Label 0 is white.}
  \item{...}{graphical parameters for every panel, such as \code{main}.}
}
\value{
  The clusters' colours, invisibly.
}
\seealso{\code{\link{plot.voxclust_cells}}}
\examples{
band <- rep(1:3, each = 200)
x <- array(100 * band + 20 * sin(outer(band, 1:80) / 10) + rnorm(600 * 80), c(20, 30, 80))
result <- voxclust_cluster(voxclust_fit(x), k = 2:12)
plot(result)

colours <- plot(result, "curves", ylim = c(0, 400))
legend("bottom", legend = result$sizes, fill = colours, horiz = TRUE, title = "Voxels")
}
