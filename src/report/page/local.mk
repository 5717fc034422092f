libcore_la_SOURCES += \
	src/report/page/assets.h \
	src/report/page/cell_charts.c \
	src/report/page/cell_page.c \
	src/report/page/cell_page.h \
	src/report/page/charts.c \
	src/report/page/cluster_page.c \
	src/report/page/cluster_page.h \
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
	src/report/page/orientation.c \
	src/report/page/orientation.h \
	src/report/page/page.c \
	src/report/page/page.h \
	src/report/page/palette.c \
	src/report/page/palette.h \
	src/report/page/plot.c \
	src/report/page/plot.h \
	src/report/page/roster.c \
	src/report/page/roster.h \
	src/report/page/series.c \
	src/report/page/slices.c \
	src/report/page/template.c \
	src/report/page/template.h

PAGE_ASSETS = \
	src/report/page/cells.css \
	src/report/page/cells.html \
	src/report/page/cells.js \
	src/report/page/clusters.html \
	src/report/page/clusters.js \
	src/report/page/controls.js \
	src/report/page/page.css \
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
	done; } >$@.new && mv $@.new $@
