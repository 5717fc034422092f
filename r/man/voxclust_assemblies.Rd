\name{voxclust_assemblies}
\alias{voxclust_assemblies}
\alias{voxclust_cells}
\alias{labels.voxclust_cells}
\alias{print.voxclust_cells}
\title{Find Active Cells, Their Assemblies and Their Responses}
\description{
  \code{voxclust_cells} finds the active cells and their traces. \code{voxclust_assemblies} also
  groups those that act together more than chance would have them. Both can test responses to
  stimuli or behaviour.
}
\usage{
voxclust_cells(x, outdir = NULL, diameter = NULL, regressors = NULL, decay = NULL, ...,
               clobber = FALSE, memory = NULL, threads = NULL,
               progress = interactive())

voxclust_assemblies(x = NULL, outdir = NULL, diameter = NULL, regressors = NULL,
                    decay = NULL, correlation = NULL, seed = 1, table = NULL, ...,
                    clobber = FALSE, memory = NULL, threads = NULL,
                    progress = interactive())
}
\arguments{
  \item{x}{a recording as \code{\link{voxclust_fit}} takes it, or a store or its path. For
    assemblies also an earlier result of either function, or its path. An array is copied to a
    temporary file, at four bytes a sample.}
  \item{outdir}{the folder that gets the results and \file{report.html}; by default a temporary one.}
  \item{diameter}{the width of a cell in voxels, or a length such as \code{"6um"}; by default it is
    measured.}
  \item{regressors}{a data frame, a matrix or the name of a text file. It lists events, in the columns
    \code{onset}, \code{duration} and \code{name}. Or it has a column for each trace, and either a
    row for each frame or a column \code{time}.}
  \item{decay}{the indicator's time constant, in the unit of the frames' times, to apply to the
    regressors first.}
  \item{correlation}{the least with which a cell joins an assembly; by default 0.6.}
  \item{seed}{of the library's own random numbers; \code{set.seed} has no effect on them.}
  \item{table}{in place of \code{x}, the traces of cells that another program found: a matrix with a
    row for each cell, or the name of a NumPy or text file.}
  \item{...}{options of \code{\link{voxclust_fit}} by their full names, such as \code{times},
    \code{channel} and \code{roi}. A table takes only \code{times} and \code{basis}.}
  \item{clobber}{replace results that are in \code{outdir}.}
  \item{memory, threads, progress}{as for \code{\link{voxclust_fit}}. With \code{progress}, the
    command's summary is shown at the end.}
}
\details{
  The manual pages of \command{voxclust cells} and \command{voxclust assemblies} have the details,
  and \command{man voxclust-results} defines every column. Names of regressors are always text, as
  they were given.
}
\value{
  An object of class \code{"voxclust_cells"}: a list of these, with \code{NULL} for any that do not
  apply. The cells' traces stay on the disk for \code{\link{voxclust_read_traces}}.
  \item{path}{the folder of results.}
  \item{cells}{a data frame of each \code{cell}, its \code{voxels}, its centre \code{x}, \code{y} and
    \code{z} as indices \emph{from 0}, its \code{snr} and \code{kind}, its \code{assembly} or 0, and
    its \code{correlation} with that.}
  \item{k, colours}{the number of assemblies, which may be 0, and their colours in
    \file{report.html}.}
  \item{assemblies}{a data frame of each \code{assembly}, its \code{cells}, \code{coherence},
    \code{p} and \code{stability}.}
  \item{activity, times}{a column of dF/F for each assembly, and the time of each row.}
  \item{regressors, events}{a column for each regressor as it was tested, and the events as they
    were understood.}
  \item{responses}{a data frame of each \code{assembly} and \code{regressor}, with their
    \code{correlation}, \code{p} and \code{q}.}
  \item{cell_responses}{the same for each \code{cell}; for events also its mean \code{response} and
    the \code{error} of that.}
  \item{trial_means}{for events, the \code{mean}, \code{error} and number of \code{trials} for each
    \code{assembly}, \code{regressor} and \code{lag}.}
  \item{footprints, labels, mean}{images of each voxel's cell or 0, of its assembly or 0, and of its
    mean over time. \code{labels(result)} gives the second.}
  \item{steps}{the size of a voxel along each dimension.}
  \item{removed}{a data frame of the drift, flicker and motion that were taken out.}
}
\seealso{
  \code{\link{plot.voxclust_cells}}, \code{\link{voxclust_traces}}, \code{\link{voxclust_pool}},
  \code{\link{voxclust_export}}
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
voxclust_cells(movie)$cells

# 40 cells, of which ten follow a flash.
onsets <- c(20, 75, 110, 180, 215, 290, 345)
flash <- stats::filter(1:400 \%in\% onsets, 0.85, "recursive")
traces <- outer(1:40 <= 10, c(flash)) + rnorm(40 * 400, sd = 0.1)
events <- data.frame(onset = onsets, duration = 1, name = "flash")
found <- voxclust_assemblies(table = traces, times = 1:400, regressors = events, decay = 6)
found
found$responses
}
