dist_man_MANS = \
	man/voxclust-assemblies.1 \
	man/voxclust-assign.1 \
	man/voxclust-cells.1 \
	man/voxclust-cluster.1 \
	man/voxclust-compare.1 \
	man/voxclust-export.1 \
	man/voxclust-fit.1 \
	man/voxclust-info.1 \
	man/voxclust-input.7 \
	man/voxclust-mpi.1 \
	man/voxclust-pool.1 \
	man/voxclust-report.1 \
	man/voxclust-results.5 \
	man/voxclust-run.1 \
	man/voxclust-simulate.1 \
	man/voxclust-smooth.1 \
	man/voxclust-store.5 \
	man/voxclust-traces.1 \
	man/voxclust-verify.1 \
	man/voxclust.1 \
	man/voxclust.3
