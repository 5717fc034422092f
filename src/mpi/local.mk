# voxclust-mpi.
