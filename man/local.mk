dist_man_MANS = \
	man/voxclust-compare.1
