#include "api/diameter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A width of less than this many voxels can only come from a wrong unit. */
#define LEAST_VOXELS 0.1

/* 0 for a unit that is not known. */
static double metres_in(const char *unit)
{
    static const struct {
        const char *name;
        double metres;
    } units[] = {{"nm", 1e-9},
                 {"um", 1e-6},
                 {"\u00b5m", 1e-6},
                 {"\u03bcm", 1e-6},
                 {"micron", 1e-6},
                 {"microns", 1e-6},
                 {"micrometer", 1e-6},
                 {"micrometre", 1e-6},
                 {"mm", 1e-3},
                 {"cm", 1e-2},
                 {"m", 1}};
    for (size_t i = 0; i < VX_COUNT(units); i++)
        if (strcasecmp(unit, units[i].name) == 0)
            return units[i].metres;
    return 0;
}

vx_status vx_diameter_parse(vx_context *ctx, const char *text, vx_diameter *diameter)
{
    char *unit;
    *diameter = (vx_diameter){.text = text};
    if (!text)
        return VOXCLUST_OK;
    diameter->value = strtod(text, &unit);
    diameter->metres = metres_in(unit + strspn(unit, " "));
    if (diameter->value > 0 && isfinite(diameter->value) && (!unit[0] || diameter->metres > 0))
        return VOXCLUST_OK;
    return VX_BAD_USAGE(ctx,
                        "--diameter takes a width in voxels, or in nm, um or mm as in 6um, not "
                        "'%.40s'",
                        text);
}

/* The first axis with more than one voxel whose unit is not known, or NULL. */
static const vx_axis *axis_without_unit(const vx_geometry *geometry)
{
    for (const vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++)
        if (a->length > 1 && metres_in(a->units) == 0)
            return a;
    return NULL;
}

static double spacing_of(const vx_axis *axis, bool in_metres)
{
    return (isnormal(axis->step) ? fabs(axis->step) : 1) * (in_metres ? metres_in(axis->units) : 1);
}

vx_status vx_diameter_in_voxels(vx_context *ctx, vx_diameter diameter, const vx_geometry *geometry,
                                const char *name, double voxels[VX_SPACE_AXES])
{
    const vx_axis *bare = axis_without_unit(geometry), *finest = NULL;
    memset(voxels, 0, VX_SPACE_AXES * sizeof *voxels);
    for (const vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++)
        if (a->length > 1 && (!finest || spacing_of(a, !bare) <= spacing_of(finest, !bare)))
            finest = a;
    if (!diameter.text || !finest)
        return VOXCLUST_OK;
    if (diameter.metres > 0 && bare)
        return VX_BAD_INPUT(ctx, "%s gives no unit of length for %s; give --diameter in voxels",
                            name, bare->name);

    double least = spacing_of(finest, !bare);
    double width = diameter.metres > 0 ? diameter.value * diameter.metres / least : diameter.value;
    bool fits = false;
    for (size_t a = 0; a < geometry->n_axes; a++) {
        const vx_axis *axis = &geometry->axes[a];
        double along = axis->length > 1 ? width * (least / spacing_of(axis, !bare)) : 0;
        voxels[a + VX_SPACE_AXES - geometry->n_axes] = along;
        fits |= axis->length > 1 && along <= (double)axis->length;
    }
    if (!fits)
        return VX_BAD_INPUT(ctx, "--diameter %.40s is wider than all of %s, which has %s voxels",
                            diameter.text, name, vx_geometry_shape(geometry).text);
    if (!(width >= LEAST_VOXELS))
        return VX_BAD_INPUT(ctx,
                            "--diameter %.40s is only %.2g of a voxel of %s, whose finest step is "
                            "%g%s%s",
                            diameter.text, width, name, fabs(finest->step),
                            finest->units[0] ? " " : "", finest->units);
    return VOXCLUST_OK;
}
