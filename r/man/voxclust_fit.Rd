\name{voxclust_fit}
\alias{voxclust_fit}
\alias{coef.voxclust_store}
\alias{print.voxclust_store}
\title{Reduce Each Voxel's Time Series to Coefficients}
\description{
  Reads a recording once, fits a curve to each voxel by least squares, and writes the
  coefficients to a store on disk. A recording in files may be far larger than memory.
}
\usage{
voxclust_fit(x, store = tempfile("store"), basis = NULL, basis_type = NULL,
             detrend = NULL, times = NULL, mask = NULL, roi = NULL, frames = NULL,
             like = NULL, shape = NULL, type = NULL, dataset = NULL, axes = NULL,
             slices = NULL, channel = NULL, exact = FALSE, preset = NULL,
             clobber = FALSE, memory = NULL, threads = NULL, progress = interactive(),
             keep_zeros = FALSE, position = NULL, fields = NULL)

\method{coef}{voxclust_store}(object, voxels = NULL, ...)
}
\arguments{
  \item{x}{the names of the recording's files or of its folder, or a numeric array with time last:
    \code{[x, y, z, time]}, \code{[x, y, time]} or \code{[voxel, time]}. Samples that are \code{NA}
    are left out of their voxel's fit.}
  \item{store}{the folder to write. The default lasts only as long as the \R session.}
  \item{basis}{the number of coefficients for each voxel; by default 100, or a quarter of the
    frames if that is less.}
  \item{basis_type}{\code{"bspline"} (the default), \code{"fourier"} or \code{"polynomial"}.}
  \item{detrend}{\code{"linear"} (the default) removes each voxel's slope, \code{"residual"} its
    mean too, and \code{"none"} nothing.}
  \item{times}{the time of each frame, rising, as numbers or as the name of a text file.}
  \item{mask}{the name of a volume whose non-zero voxels are to be fitted, or \code{"auto"}.}
  \item{roi, frames}{strings that choose a box of voxels and a range of frames, in the command
    line's own notation and order of axes.}
  \item{like}{for an array or raw voxels: a volume whose geometry and times they have.}
  \item{shape, type, dataset, axes, slices, channel}{how to read raw, HDF5 and TIFF files.}
  \item{position}{which of several stage positions to read, from 1.}
  \item{fields}{what each part that varies in the files' names counts, such as \code{"tz"}.}
  \item{exact}{keep every bit of the coefficients, instead of rounding them by up to 1\% of their
    standard error.}
  \item{keep_zeros}{take every zero as a count. Otherwise blank frames and borders are missing
    samples.}
  \item{preset}{\code{"paper"} for the settings of Nguyen et al. (2017).}
  \item{clobber}{replace a store that is there.}
  \item{memory}{the library's budget, in bytes or as a string such as \code{"512M"}; by default
    \code{"2G"}. \R's own objects come on top.}
  \item{threads}{use at most this many; by default all cores.}
  \item{progress}{show the step and the share done.}
  \item{object}{a store.}
  \item{voxels}{the numbers of the voxels to read, as they index an array of dimensions
    \code{object$dim}; by default all.}
  \item{...}{ignored.}
}
\details{
  The options are those of the command \command{voxclust fit}, whose manual page has the details.
  Messages name them as the command line does: \option{--clobber} is \code{clobber = TRUE}.

  An interrupt stops the fit. For files, the same call then finishes the store.
}
\value{
  \code{voxclust_fit} gives an object of class \code{"voxclust_store"}: a list of the store's
  \code{path}, the spatial dimensions \code{dim}, the number of coefficients \code{basis}, and the
  frame \code{times}.

  \code{coef} gives a matrix with a row for each voxel. Rows of voxels that are masked, constant
  or unusable are \code{NaN}.
}
\seealso{\code{\link{voxclust_cluster}}, \code{\link{voxclust_read}}}
\examples{
# 200 voxels, of which half flash twice.
times <- seq(0, 30, by = 0.5)
flashes <- outer(rep(0:1, each = 100), dnorm(times, 8) + dnorm(times, 20))
x <- 100 + 50 * flashes + rnorm(length(flashes))

store <- voxclust_fit(x, times = times, basis = 20)
store
coef(store, voxels = c(1, 200))
}
