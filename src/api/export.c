/* Handing finished results on, in the formats of other programs. */
#include "export/export.h"

#include "api/call.h"

voxclust_status voxclust_export(voxclust_context *context, const char *outdir, const char *output,
                                const voxclust_export_options *options)
{
    vx_call call;
    voxclust_export_options taken = VOXCLUST_EXPORT_OPTIONS_INIT;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &taken, options);
    if (status == VOXCLUST_OK)
        status = vx_export_results(context, outdir, output, &taken);
    return vx_call_end(&call, status);
}
