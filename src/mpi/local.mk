if HAVE_MPI
bin_PROGRAMS += voxclust-mpi
endif
voxclust_mpi_SOURCES = \
	$(cli_sources) \
	src/mpi/main.c \
	src/mpi/ranks.c \
	src/mpi/ranks.h \
	src/mpi/terms.c \
	src/mpi/terms.h \
	src/mpi/traffic.c \
	src/mpi/traffic.h
voxclust_mpi_CPPFLAGS = $(AM_CPPFLAGS) $(MPI_CFLAGS)
voxclust_mpi_LDADD = libcore.la $(MPI_LIBS)

# The job scripts need no MPI, and their manual is that of voxclust-mpi.
jobsdir = $(pkgdatadir)/jobs
dist_jobs_SCRIPTS = src/jobs/gridengine.sh src/jobs/slurm.sh
dist_jobs_DATA = src/jobs/common.sh
EXTRA_DIST += tests/schedulers
