\name{voxclust_export}
\alias{voxclust_export}
\title{Write Results as NWB or OME-Zarr}
\description{
  Writes cells and assemblies as NWB, for archives such as DANDI; or the mean image and the labels
  of any result as OME-Zarr, for napari and Fiji.
}
\usage{
voxclust_export(result, file, session_start = NULL, rate = NULL, spacing = NULL,
                description = NULL, device = NULL, indicator = NULL, location = NULL,
                excitation = NULL, emission = NULL, subject = NULL, species = NULL,
                sex = NULL, age = NULL, session = NULL, identifier = NULL,
                experimenter = NULL, institution = NULL, clobber = FALSE,
                memory = NULL, threads = NULL, progress = interactive())
}
\arguments{
  \item{result}{a result of one recording, or its path.}
  \item{file}{a name that ends in \file{.nwb} or \file{.ome.zarr}. Of the options that describe the
    experiment, the second takes only \code{spacing}.}
  \item{session_start}{when the recording began, which NWB needs: a date-time, or a string such as
    \code{"2024-05-17T09:30+02:00"}.}
  \item{rate}{frames a second, which NWB needs if the recording had no times.}
  \item{spacing}{the sides of a voxel in micrometres, as the string \code{"Z,Y,X"} or \code{"Y,X"};
    by default the recording's.}
  \item{description, device, indicator, location, excitation, emission}{the session, the microscope,
    the indicator, the part of the brain, and two wavelengths in nanometres. One that is not given
    is written as unknown, with a warning.}
  \item{subject, species, sex, age}{what DANDI needs, such as \code{"fish7"}, \code{"Danio rerio"},
    \code{"U"} and \code{"P6D"}. A warning names any that is not given.}
  \item{session, identifier, experimenter, institution}{optional text.}
  \item{clobber}{replace an earlier export.}
  \item{memory, threads, progress}{as for \code{\link{voxclust_fit}}.}
}
\details{
  The manual page of \command{voxclust export} tells what the files hold.
}
\value{
  \code{file}, invisibly.
}
\examples{
# 40 cells, of which ten follow a flash.
onsets <- c(20, 75, 110, 180, 215, 290, 345)
flash <- stats::filter(1:400 \%in\% onsets, 0.85, "recursive")
found <- voxclust_assemblies(table = outer(1:40 <= 10, c(flash)) + rnorm(40 * 400, sd = 0.1))
voxclust_export(found, tempfile(fileext = ".nwb"), "2024-05-17T09:30+02:00", rate = 2,
  description = "Flashes", device = "Light sheet", indicator = "H2B-GCaMP6s",
  location = "optic tectum", excitation = 488, emission = 510,
  subject = "fish7", species = "Danio rerio", sex = "U", age = "P6D"
)
}
