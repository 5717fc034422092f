\name{plot.voxclust_cells}
\alias{plot.voxclust_cells}
\alias{plot.voxclust_pool}
\title{Plot Cells and Assemblies}
\description{
  Draws a slice of the cells in their assemblies' colours, with the others in grey, and beside it
  each assembly's activity, scaled to fill a row.
}
\usage{
\method{plot}{voxclust_cells}(x, which = NULL, slice = NULL, along = 3, col = NULL, ...)

\method{plot}{voxclust_pool}(x, col = NULL, ...)
}
\arguments{
  \item{x}{a result of \code{\link{voxclust_cells}}, \code{\link{voxclust_assemblies}} or
    \code{\link{voxclust_pool}}.}
  \item{which}{\code{"cells"}, \code{"activity"} or both; by default all that the result has.}
  \item{slice, along, col, ...}{as for \code{\link{plot.voxclust}}.}
}
\value{
  The assemblies' colours, invisibly.
}
\examples{
# 40 cells, of which ten follow a flash.
onsets <- c(20, 75, 110, 180, 215, 290, 345)
flash <- stats::filter(1:400 \%in\% onsets, 0.85, "recursive")
plot(voxclust_assemblies(table = outer(1:40 <= 10, c(flash)) + rnorm(40 * 400, sd = 0.1)))
}
