/* What differs between k-means and a mixture. A clustering picks one of the two methods at its
 * start, and then runs the same steps for both. */
#ifndef VX_CLUSTER_METHOD_H
#define VX_CLUSTER_METHOD_H

#include "model/model.h"
#include "search/search.h"

/* What a method works on. All of it outlives the method's workspace. */
typedef struct {
    const vx_cluster_settings *settings;
    vx_features *features;
    vx_partition *partition;
    double *parameters; /* room for count_parameters, which checkpoints save with the centres */
    vx_points pool;     /* a random sample; empty if a saved model is applied */
    size_t n_sample;    /* how many at its head the search uses */
} vx_method_input;

/* How badly a point suits each cluster. Cluster c costs values[c * stride], and a difference of
 * `unit` is a factor of e in probability. */
typedef struct {
    const float *values;
    size_t stride;
    double unit;
} vx_costs;

/* `work` is what `create` gave. */
typedef struct {
    bool has_posteriors;
    size_t pool_factor; /* the pool may be this many times the sample */

    /* For the most clusters that the settings allow: the doubles that a model has beside its
     * centres, and the bytes that a pass gathers from one stripe. */
    size_t (*count_parameters)(const vx_cluster_settings *settings, size_t d);
    size_t (*result_size)(const vx_cluster_settings *settings, size_t d);
    void *(*create)(vx_arena *arena, const vx_method_input *input);

    /* The search is to use no more than the first n of the pool, after all. */
    void (*shorten_sample)(void *work, size_t n);

    /* Finding a model: completes the contrasts of a search, chooses k by them, and fits that k to
     * the store from the centres `start`. */
    vx_status (*score)(void *work, const vx_search *search);
    vx_choice (*choose)(void *work, const vx_sweep *sweep);
    vx_status (*refine)(void *work, const float *start, vx_checkpoint *checkpoint,
                        vx_convergence *outcome);

    /* Applying a saved one, whose centres are in the partition already. */
    vx_status (*restore)(void *work, const vx_model *model);
    vx_status (*assign)(void *work, const char *step);
    vx_costs (*costs)(void *work, vx_points points, size_t i, size_t worker); /* i counts up */

    /* Puts what is its own into the model, where label i + 1 is centre order[i], and describes
     * that in the summary. NULL if it has nothing. */
    void (*save)(void *work, const size_t *order, vx_model *model);
} vx_method;

extern const vx_method vx_kmeans_method, vx_gmm_method;

#endif
