dist_man_MANS = \
	man/voxclust.1 \
	man/voxclust-run.1 \
	man/voxclust-report.1 \
	man/voxclust-compare.1
