\name{voxclust_cluster}
\alias{voxclust_cluster}
\alias{voxclust}
\alias{labels.voxclust}
\alias{print.voxclust}
\title{Cluster the Voxels of a Store or the Rows of a Matrix}
\description{
  Runs trimmed k-means for each number of clusters in a range, chooses one, and gives every
  voxel or row the label of its nearest centre.
}
\usage{
voxclust_cluster(x, outdir = NULL, k = 2:50, alpha = NULL, metric = NULL,
                 dff = FALSE, baseline = NULL, offset = NULL, model = NULL,
                 covariance = NULL, starts = NULL, sample = NULL, seed = 1,
                 from = NULL, regressors = NULL, decay = NULL, preset = NULL,
                 clobber = FALSE, memory = NULL, threads = NULL,
                 progress = interactive())

\method{labels}{voxclust}(object, ...)
}
\arguments{
  \item{x}{a store from \code{\link{voxclust_fit}} or its path; or a numeric matrix, vector or
    data frame with a row for each thing to cluster and at most 4,096 columns.}
  \item{outdir}{for a store, the folder that gets the results and \file{report.html}; by default
    a temporary one.}
  \item{k}{the number of clusters, or a range to choose from.}
  \item{alpha}{the share of voxels, the farthest from their centres, that does not move the
    centres; by default 0.05.}
  \item{metric}{\code{"curve"} (the default) is the distance between fitted curves, \code{"plain"}
    that between coefficients, \code{"columns"} that between standardised coefficients, and
    \code{"correlation"} ignores level and scale. For a matrix \code{"curve"} is \code{"plain"}.}
  \item{dff, baseline, offset}{cluster dF/F instead of intensity. F is the curve's \code{"mean"}
    (the default) or the percentile given as \code{baseline}, less the camera's dark level
    \code{offset}.}
  \item{model, covariance}{\code{"kmeans"} (the default), or \code{"gmm"} for a Gaussian mixture
    whose covariances are \code{"full"} (the default), \code{"shared"}, \code{"diagonal"} or
    \code{"spherical"}.}
  \item{starts}{fresh starts for each \code{k}.}
  \item{sample}{the number of voxels that the search for \code{k} uses.}
  \item{seed}{of the library's own random numbers; \code{set.seed} has no effect on them.}
  \item{from}{an earlier clustering of the same store, or its folder. The one \code{k} is then
    taken from its search; by default it is the one that was chosen.}
  \item{regressors, decay}{for a store: traces or events to correlate the curves with, as for
    \code{\link{voxclust_assemblies}}, and the indicator's time constant to apply to them first.}
  \item{preset}{\code{"paper"} for the settings of Nguyen et al. (2017).}
  \item{clobber}{replace results that are in \code{outdir}.}
  \item{memory, threads, progress}{as for \code{\link{voxclust_fit}}. They never change the
    result.}
  \item{object}{a clustering.}
  \item{...}{ignored.}
}
\details{
  The options are those of the command \command{voxclust cluster}, whose manual page has the
  details. A matrix is read in single precision, so about seven digits of each value count.

  An interrupt stops the clustering. With an \code{outdir}, the same call then resumes it.
}
\value{
  An object of class \code{"voxclust"}, a list of
  \item{k}{the number of clusters.}
  \item{labels}{integers from 1 to \code{k}, by rising mean level, in the recording's spatial
    dimensions or one for each row. 0 marks a masked, constant or unusable voxel, and a row with a
    value that is not finite.}
  \item{sizes}{the number of voxels in each cluster.}
  \item{centres}{a row of coefficients for each cluster.}
  \item{colours}{of the clusters, as in \file{report.html}.}
  \item{selection}{a data frame of \code{k}, \code{penalty}, \code{contrast} and \code{criterion}.
    The least criterion wins.}
  \item{distance}{from each voxel to its centre, shaped like \code{labels}.}
  and, for a store,
  \item{curves, times}{a column of intensities for each cluster, and the time of each row.}
  \item{activity}{the normalised curves, after \code{dff} or the correlation metric.}
  \item{mean}{the time-averaged image.}
  \item{confidence}{for a mixture, the probability of each voxel's label.}
  \item{smoothed}{the labels from \code{\link{voxclust_smooth}}, if it has been run.}
  \item{steps}{the size of a voxel along each dimension.}
  \item{path}{the folder of results.}
  \item{correlations}{with \code{regressors}, a row for each cluster and a column for each of them.}
}
\seealso{\code{\link{plot.voxclust}}, \code{\link{voxclust_read}}}
\examples{
flowers <- voxclust_cluster(iris[1:4], k = 3)
table(labels(flowers), iris$Species)

# A recording of 20 by 30 pixels in three bands, each with a rhythm of its own.
band <- rep(1:3, each = 200)
x <- array(100 * band + 20 * sin(outer(band, 1:80) / 10) + rnorm(600 * 80), c(20, 30, 80))
result <- voxclust_cluster(voxclust_fit(x), k = 2:12)
result
head(result$curves)
}
