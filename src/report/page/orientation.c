#include "report/page/orientation.h"

#include <string.h>

#include "report/page/plot.h"

/* Which of the three axes is x, y and z. */
static void find_axes(const vx_geometry *geometry, size_t places[VX_SPACE_AXES])
{
    size_t n_absent = VX_SPACE_AXES - geometry->n_axes;
    bool taken[VX_SPACE_AXES] = {false};
    for (size_t w = 0; w < VX_SPACE_AXES; w++) {
        places[w] = VX_SPACE_AXES;
        for (size_t a = 0; a < geometry->n_axes; a++)
            if (geometry->axes[a].name[0] == "xyz"[w])
                places[w] = n_absent + a;
        if (places[w] < VX_SPACE_AXES)
            taken[places[w]] = true;
    }
    for (size_t w = 0; w < VX_SPACE_AXES; w++) {
        for (size_t a = VX_SPACE_AXES; places[w] == VX_SPACE_AXES && a-- > 0;) {
            places[w] = taken[a] ? VX_SPACE_AXES : a;
            taken[a] = true;
        }
    }
}

static double spacing_of(const vx_axis *axis)
{
    return isnormal(axis->step) ? fabs(axis->step) : 1;
}

/* A step of 1 mm is what MINC files say when nobody has measured. */
static void choose_bar(vx_orientation *orientation, const vx_axis *across)
{
    double spacing = spacing_of(across), width = spacing * (double)across->length;
    if (!across->units[0] || !isnormal(width) || (spacing == 1 && !strcmp(across->units, "mm")))
        return;
    orientation->units = strcmp(across->units, "um") == 0 ? "µm" : across->units;
    orientation->bar_length = vx_round_step(width / 9);
    orientation->bar_voxels = orientation->bar_length / spacing;
    if (strcmp(across->units, "mm") == 0 && orientation->bar_length < 1) {
        orientation->units = "µm";
        orientation->bar_length *= 1000;
    }
}

vx_orientation vx_orientation_new(const vx_geometry *geometry, bool raster)
{
    vx_orientation orientation = {0};
    vx_axis axes[VX_SPACE_AXES];
    size_t n_absent = VX_SPACE_AXES - geometry->n_axes, places[VX_SPACE_AXES];
    double widest = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        axes[a] = a < n_absent ? vx_axis_new("", 1) : geometry->axes[a - n_absent];
        widest = axes[a].length > 1 ? fmax(widest, spacing_of(&axes[a])) : widest;
    }
    find_axes(geometry, places);
    size_t normal = 2;
    for (size_t w = VX_SPACE_AXES; w-- > 0;) {
        const vx_axis *axis = &axes[places[w]];
        orientation.axes[places[w]] = (vx_orientation_axis){
            .name = {"xyz"[w]},
            .length = axis->length,
            .spacing = axis->length > 1 ? fmax(spacing_of(axis) / widest, 1e-9) : 1,
            .leftward = !raster && axis->step < 0,
            .upward = !raster && axis->step >= 0};
        /* A cut across z is the custom, unless another shows at least twice as many voxels. */
        if (2 * axis->length <= axes[places[normal]].length)
            normal = w;
    }
    orientation.normal = places[normal];
    orientation.across = places[normal == 0];
    orientation.down = places[normal == 2 ? 1 : 2];
    if (orientation.across >= n_absent)
        choose_bar(&orientation, &geometry->axes[orientation.across - n_absent]);
    return orientation;
}
