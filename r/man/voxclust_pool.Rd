\name{voxclust_pool}
\alias{voxclust_pool}
\alias{print.voxclust_pool}
\title{Find the Assemblies That Animals Share}
\description{
  Groups the assemblies of recordings that saw one protocol, by their activity in time. The frames'
  times must count from the same moment in the same unit; rates may differ.
}
\usage{
voxclust_pool(results, outdir = NULL, regressors = NULL, decay = NULL,
              correlation = NULL, seed = 1, clobber = FALSE, memory = NULL,
              threads = NULL, progress = interactive())
}
\arguments{
  \item{results}{a list of results of \code{\link{voxclust_assemblies}} or
    \code{\link{voxclust_cells}}, or their paths.}
  \item{correlation}{the least at which the assemblies of two recordings are one; by default 0.6.}
  \item{outdir, regressors, decay, seed, clobber, memory, threads, progress}{as for
    \code{\link{voxclust_assemblies}}.}
}
\value{
  An object of class \code{"voxclust_pool"}: a list like that of \code{\link{voxclust_assemblies}},
  without images. \code{cells} holds each cell's \code{recording}, its number there and its pooled
  \code{assembly}, and \code{cell_responses} its recording too. \code{assemblies} also tells how many
  \code{recordings} have each, and their \code{agreement}. It adds
  \item{recordings}{a data frame with each one's \code{path}, cells, frames and assemblies.}
  \item{assembly_recordings}{a data frame of each \code{assembly} and each \code{recording} that has
    it, with its \code{cells} and its number \code{own_assembly} there.}
}
\examples{
# Animals of 40 cells, of which ten follow a flash.
onsets <- c(20, 75, 110, 180, 215, 290, 345)
flash <- stats::filter(1:400 \%in\% onsets, 0.85, "recursive")
animal <- function() outer(1:40 <= 10, c(flash)) + rnorm(40 * 400, sd = 0.1)
found <- lapply(1:3, function(i) voxclust_assemblies(table = animal()))
pooled <- voxclust_pool(found)
pooled
xtabs(cells ~ assembly + recording, pooled$assembly_recordings)
}
