#include "phantom/options.h"

#define PHANTOM_BLEACHING 0.1
#define TISSUE_BLEACHING 0.2

enum { PHANTOM = 1, STUDY = 2, TISSUE = 4 };

static vx_status refuse(vx_context *ctx, const char *name, unsigned kinds, unsigned kind)
{
    if (kinds == TISSUE)
        return VX_BAD_USAGE(ctx, "--%s needs --tissue", name);
    return VX_BAD_USAGE(ctx, "--%s shapes a phantom of populations, and cannot be used with --%s",
                        name, kind == STUDY ? "study" : "tissue");
}

static vx_status check_numbers(vx_context *ctx, const voxclust_simulate_options *o,
                               const voxclust_simulate_options *usual, unsigned kind)
{
#define NUMBER(member) #member, (double)o->member, (double)usual->member
    const struct {
        const char *name;
        double value, usual, least, most;
        unsigned kinds;
    } numbers[] = {
        {NUMBER(noise), 0, 1000, PHANTOM | STUDY | TISSUE},
        {NUMBER(bleaching), 0, 0.99, PHANTOM | TISSUE},
        {NUMBER(populations), o->rare > 0 ? 2 : 1, VX_MAX_POPULATIONS, PHANTOM},
        {NUMBER(background), 0, 0.99, PHANTOM},
        {NUMBER(outliers), 0, 0.99, PHANTOM},
        {NUMBER(rare), 0, 0.99, PHANTOM},
        {NUMBER(spread), 1, 1000, PHANTOM},
        {NUMBER(dropped), 0, 0.99, PHANTOM},
        {NUMBER(cells), 0, VX_MAX_PLANTED_CELLS, TISSUE},
        {NUMBER(diameter), 1, 200, TISSUE},
        {NUMBER(rings), 0, 1, TISSUE},
        {NUMBER(assemblies), 0, UINT16_MAX, TISSUE},
        {NUMBER(uneven), 1, 1000, TISSUE},
        {NUMBER(members), 0, 1, TISSUE},
        {NUMBER(lone), 0, 1, TISSUE},
        {NUMBER(own), 0, 100, TISSUE},
        {NUMBER(dff), 0, 10, TISSUE},
        {NUMBER(rate), 0.0001, 0.5, TISSUE},
        {NUMBER(decay), 0.1, 10000, TISSUE},
        {NUMBER(photons), 0, 10000, TISSUE},
        {NUMBER(haze), 0, 5, TISSUE},
        {NUMBER(neuropil), 0, 10, TISSUE},
        {NUMBER(flicker), 0, 1, TISSUE},
        {NUMBER(shake), 0, 5, TISSUE},
        {NUMBER(edges), 0, 1000, TISSUE},
        {NUMBER(stripes), 0, 1, TISSUE},
        {NUMBER(flashes), 0, 100, TISSUE},
    };
#undef NUMBER
    for (size_t i = 0; i < VX_COUNT(numbers); i++) {
        if (!(numbers[i].kinds & kind) && numbers[i].value != numbers[i].usual)
            return refuse(ctx, numbers[i].name, numbers[i].kinds, kind);
        if (!(numbers[i].value >= numbers[i].least && numbers[i].value <= numbers[i].most))
            return VX_BAD_USAGE(ctx, "--%s takes a number from %.10g to %.10g", numbers[i].name,
                                numbers[i].least, numbers[i].most);
    }
    return VOXCLUST_OK;
}

vx_status vx_simulate_options_settle(vx_context *ctx, voxclust_simulate_options *o)
{
    const struct {
        const char *name, *value;
    } tissue_texts[] = {{"spacing", o->spacing},
                        {"true-cells", o->true_cells},
                        {"true-table", o->true_table},
                        {"true-traces", o->true_traces}};
    unsigned kind = o->study ? STUDY : o->tissue ? TISSUE : PHANTOM;
    if (o->study && o->tissue)
        return VX_BAD_USAGE(ctx, "give --study or --tissue, not both");
    for (size_t i = 0; i < VX_COUNT(tissue_texts); i++)
        if (tissue_texts[i].value && kind != TISSUE)
            return refuse(ctx, tissue_texts[i].name, TISSUE, kind);

    voxclust_simulate_options usual = VOXCLUST_SIMULATE_OPTIONS_INIT;
    usual.bleaching = kind == TISSUE ? TISSUE_BLEACHING : PHANTOM_BLEACHING;
    if (o->bleaching < 0)
        o->bleaching = usual.bleaching;
    return check_numbers(ctx, o, &usual, kind);
}
