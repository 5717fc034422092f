dist_man_MANS += \
	man/voxclust-assign.1 \
	man/voxclust-cluster.1 \
	man/voxclust-results.5 \
	man/voxclust-smooth.1
