libcore_la_SOURCES += \
	src/report/page/assets.h \
	src/report/page/cell_charts.c \
	src/report/page/cell_data.c \
	src/report/page/cell_data.h \
	src/report/page/cell_page.c \
	src/report/page/cell_page.h \
	src/report/page/charts.c \
	src/report/page/cluster_page.c \
	src/report/page/cluster_page.h \
	src/report/page/course_charts.c \
	src/report/page/courses.c \
	src/report/page/courses.h \
	src/report/page/csv.c \
	src/report/page/csv.h \
	src/report/page/figures.h \
	src/report/page/findings.c \
	src/report/page/findings.h \
	src/report/page/job.h \
	src/report/page/layers.c \
	src/report/page/layers.h \
	src/report/page/map.c \
	src/report/page/map.h \
	src/report/page/markup.c \
	src/report/page/markup.h \
	src/report/page/order.c \
	src/report/page/order.h \
	src/report/page/orientation.c \
	src/report/page/orientation.h \
	src/report/page/packer.c \
	src/report/page/packer.h \
	src/report/page/page.c \
	src/report/page/page.h \
	src/report/page/palette.c \
	src/report/page/palette.h \
	src/report/page/picture.c \
	src/report/page/picture.h \
	src/report/page/plot.c \
	src/report/page/plot.h \
	src/report/page/pool_page.c \
	src/report/page/pool_page.h \
	src/report/page/projections.c \
	src/report/page/raster.c \
	src/report/page/raster.h \
	src/report/page/raster_chart.c \
	src/report/page/roster.c \
	src/report/page/roster.h \
	src/report/page/series.c \
	src/report/page/slices.c \
	src/report/page/template.c \
	src/report/page/template.h \
	src/report/page/tuning.c \
	src/report/page/tuning.h

PAGE_ASSETS = \
	src/report/page/cell_map.js \
	src/report/page/cell_measured.js \
	src/report/page/cell_raster.js \
	src/report/page/cell_selection.js \
	src/report/page/cell_table.js \
	src/report/page/cell_traces.js \
	src/report/page/cells.css \
	src/report/page/cells.html \
	src/report/page/cells.js \
	src/report/page/clusters.html \
	src/report/page/clusters.js \
	src/report/page/common.js \
	src/report/page/controls.js \
	src/report/page/head.html \
	src/report/page/page.css \
	src/report/page/pool.html \
	src/report/page/plot.js \
	src/report/page/pool.js \
	src/report/page/sorting.js \
	src/report/page/viewer.js
EXTRA_DIST += $(PAGE_ASSETS)
CLEANFILES += page-assets.c
nodist_libcore_la_SOURCES = page-assets.c

# Each asset becomes a string that is named for its file: page.css is vx_page_css.
page-assets.c: $(PAGE_ASSETS)
	$(AM_V_GEN){ echo '#include "report/page/assets.h"'; \
	for file in $(PAGE_ASSETS); do \
		echo "const char vx_$$(basename $$file | tr . _)[] = {"; \
		od -A n -v -t u1 $(srcdir)/$$file | sed 's/[0-9][0-9]*/(char)&,/g'; \
		echo '0};'; \
	done; \
	echo 'const vx_asset vx_assets[] = {'; \
	for file in $(PAGE_ASSETS); do \
		name=$$(basename $$file); \
		echo "{\"$$name\", vx_$$(echo $$name | tr . _)},"; \
	done; \
	echo '{0}};'; } >$@.new && mv $@.new $@
