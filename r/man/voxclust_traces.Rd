\name{voxclust_traces}
\alias{voxclust_traces}
\alias{voxclust_read_traces}
\title{Measure and Read the Traces of Cells}
\description{
  \code{voxclust_traces} reads the recording once more, and adds to the results each cell's dF/F at
  every frame, less its neuropil, over a rolling baseline. \code{voxclust_read_traces} reads those,
  or the fitted curves that all cells have.
}
\usage{
voxclust_traces(x, result, neuropil = NULL, window = NULL, store = NULL, ...,
                clobber = FALSE, memory = NULL, threads = NULL,
                progress = interactive())

voxclust_read_traces(result, cells = NULL, full = FALSE)
}
\arguments{
  \item{x}{the recording in which the cells were found, as files or as an array. Any other is
    refused.}
  \item{result}{from \code{\link{voxclust_cells}} or \code{\link{voxclust_assemblies}}, or its path.}
  \item{neuropil}{the share of the neuropil to subtract; by default 0.7.}
  \item{window}{the width of the baseline's window in frames; by default a third of the recording,
    from 300 to 3,000.}
  \item{store}{the store in which the cells were found, or its path. It is needed unless they were
    found straight from the recording, whose store then lies in their folder.}
  \item{...}{options of \code{\link{voxclust_fit}} that say how to read \code{x}, such as
    \code{channel}.}
  \item{clobber}{replace measured traces that are there.}
  \item{memory, threads, progress}{as for \code{\link{voxclust_fit}}.}
  \item{cells}{the numbers of the cells to read; by default all, at eight bytes a cell and frame.}
  \item{full}{read the measured traces, not the fitted curves.}
}
\value{
  \code{voxclust_traces} gives the result, invisibly.

  \code{voxclust_read_traces} gives a matrix with a column for each cell, and a row for each of
  \code{result$times}. A measured trace is \code{NaN} where its cell was missing.
}
\examples{
# Nine cells in grainy haze, of which the six in two rows act together.
spikes <- function() stats::filter(runif(300) < 0.03, 0.85, "recursive")
spot <- function(x, y) exp(-outer((1:48 - x)^2, (1:48 - y)^2, "+") / 8)
shared <- spikes()
light <- array(runif(48 * 48, 30, 230), c(48, 48, 300))
for (x in c(8, 24, 40)) for (y in c(8, 24, 40)) {
  light <- light + outer(spot(x, y), 100 + 100 * c(if (y < 40) shared else spikes()))
}
movie <- array(rpois(length(light), light), dim(light))

found <- voxclust_cells(movie)
voxclust_traces(movie, found)
plot(found$times, voxclust_read_traces(found, 1, full = TRUE), ylab = "dF/F")
lines(found$times, voxclust_read_traces(found, 1))
}
