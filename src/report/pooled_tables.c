#include "report/pooled_tables.h"

#include <inttypes.h>

#include "regressors/frames.h"

void vx_print_recordings(vx_printer *p, const vx_contents *contents)
{
    const vx_pooled *pooled = contents->pooled;
    size_t n_shared = vx_pooled_count(pooled, 2);
    vx_print(p, "recording,path,cells,frames,interval,assemblies,shared,common\n");
    for (size_t i = 0; i < pooled->n; i++) {
        const vx_recording *r = &pooled->recordings[i];
        size_t shared = 0;
        for (size_t a = 0; a < r->k; a++)
            shared += r->parts[a].pooled > 0 && r->parts[a].pooled <= n_shared;
        vx_print(p, "%zu", i + 1);
        vx_print_text_field(p, r->path);
        vx_print(p, ",%zu,%zu,%.6g,%zu,%zu,%.3g\n", r->n_cells, r->header.basis.n_frames,
                 vx_frame_interval(&r->header.basis), r->k, shared, r->common);
    }
}

static void print_part(vx_printer *p, const vx_recording *r, size_t recording, size_t assembly)
{
    for (size_t a = 0; a < r->k; a++) {
        if (r->parts[a].pooled != assembly)
            continue;
        vx_print(p, "%zu,%zu,%" PRIu64 ",%zu", assembly, recording, r->parts[a].own.n_cells, a + 1);
        vx_print_field(p, r->parts[a].agreement, 4);
        vx_print(p, "\n");
    }
}

void vx_print_assembly_recordings(vx_printer *p, const vx_contents *contents)
{
    vx_print(p, "assembly,recording,cells,own_assembly,agreement\n");
    for (size_t assembly = 1; assembly <= contents->assemblies->k; assembly++)
        for (size_t i = 0; i < contents->pooled->n; i++)
            print_part(p, &contents->pooled->recordings[i], i + 1, assembly);
}

void vx_print_pooled_cells(vx_printer *p, const vx_contents *contents)
{
    vx_print(p, "recording,cell,assembly\n");
    for (size_t i = 0; i < contents->pooled->n; i++) {
        const vx_recording *r = &contents->pooled->recordings[i];
        for (size_t cell = 0; cell < r->n_cells; cell++)
            vx_print(p, "%zu,%zu,%" PRIu32 "\n", i + 1, cell + 1,
                     r->labels[cell] > 0 ? r->parts[r->labels[cell] - 1].pooled : 0);
    }
}
