/* The calls that are one function of the library each. */
#include "api/call.h"
#include "phantom/simulate.h"
#include "store/verify.h"
#include "volume/compare/agreement.h"

voxclust_status voxclust_verify(voxclust_context *context, const char *store)
{
    vx_call call;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_store_verify(context, store);
    return vx_call_end(&call, status);
}

voxclust_status voxclust_compare(voxclust_context *context, const char *first, const char *second,
                                 int with_zero, double *index)
{
    vx_call call;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_agreement(context, first, second, with_zero != 0, index);
    return vx_call_end(&call, status);
}

voxclust_status voxclust_simulate(voxclust_context *context, const char *output,
                                  const voxclust_simulate_options *options)
{
    voxclust_simulate_options own = VOXCLUST_SIMULATE_OPTIONS_INIT;
    vx_call call;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &own, options);
    if (status == VOXCLUST_OK)
        status = vx_simulate(context, output, &own);
    return vx_call_end(&call, status);
}
