voxclust_export <- function(result, file, session_start = NULL, rate = NULL, spacing = NULL,
                            description = NULL, device = NULL, indicator = NULL, location = NULL,
                            excitation = NULL, emission = NULL, subject = NULL, species = NULL,
                            sex = NULL, age = NULL, session = NULL, identifier = NULL,
                            experimenter = NULL, institution = NULL, clobber = FALSE,
                            memory = NULL, threads = NULL, progress = interactive()) {
  file <- as_paths(as_path(file, "file"), "file")
  if (inherits(session_start, "POSIXt")) {
    session_start <- sub("(..)$", ":\\1", format(session_start, "%Y-%m-%dT%H:%M:%S%z"))
  }
  options <- list(
    session_start = session_start, rate = rate, spacing = spacing, description = description,
    device = device, indicator = indicator, location = location, excitation = excitation,
    emission = emission, subject = subject, species = species, sex = sex, age = age,
    session = session, identifier = identifier, experimenter = experimenter,
    institution = institution, clobber = clobber
  )
  with_engine(function(engine) {
    engine$export_to(as_folder(result, "result"), file, options)
  }, memory, threads, progress)
  invisible(file)
}
