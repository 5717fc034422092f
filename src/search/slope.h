/* The slope heuristic, by data-driven slope estimation (Baudry, Maugis and Michel, 2012). */
#ifndef VX_SEARCH_SLOPE_H
#define VX_SEARCH_SLOPE_H

#include "base/memory.h"

enum { VX_SLOPE_MIN_MODELS = 10 };

typedef struct {
    size_t k;
    double penalty, contrast;
    /* Results: the slope through the models from this one on, and the k that it picks. */
    double kappa;
    size_t pick;
} vx_slope_model;

typedef enum {
    VX_SLOPE_OK,
    VX_SLOPE_NEGATIVE,
    VX_SLOPE_NO_PLATEAU,
    VX_SLOPE_TOO_FEW
} vx_slope_status;

extern const char *const vx_slope_status_names[]; /* as model.json has them; ends with NULL */

/* All but the status and n_models are 0 unless there is a plateau. */
typedef struct {
    vx_slope_status status;
    size_t n_models; /* with distinct penalties */
    size_t k;
    double kappa;
    size_t start, length; /* of the plateau, from 0 */
} vx_slope;

/* Sorts the models by penalty, dropping repeats. `work` holds 2 n values. */
vx_slope vx_slope_estimate(vx_slope_model *models, size_t n, double *work);

#endif
