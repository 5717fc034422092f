/* model.json. Each input gets a right checksum first, or none would pass that test. */
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "model/file.h"
#include "model/read.h"

#define COMMON                                                                                     \
    "{\"format\":\"voxclust-model\",\"format_version\":1,\"k\":2,\"alpha\":0.05,\"preset\":null,"  \
    "\"seed\":1,\"starts\":1,\"sample\":0,\"selection\":{\"k_min\":2,\"k_max\":3},"                \
    "\"store\":{\"id\":1,\"digest\":2},\"centres\":[[1,2],[3,4]],\"rms_distances\":[1,2],"         \
    "\"basis\":{\"type\":\"polynomial\",\"size\":2,\"detrend\":\"none\",\"frames\":3,"             \
    "\"times\":[0,1,2]},\"sweep\":{\"crc32\":0,\"contrast\":[2,1],\"mean_square\":[2,1]},"         \
    "\"space\":{\"origin\":[0,0],\"deviations\":[1,1],\"scale\":1,\"centres\":[[1,2],[3,4]],"      \
    "\"covariances\":[[1,0,1],[2,1,2]]},"

static const char *const seeds[] = {
    COMMON "\"model\":\"kmeans\",\"metric\":\"columns\"}",
    COMMON "\"model\":\"gmm\",\"metric\":\"curve\",\"dff\":{\"offset\":1,\"floor\":2,"
           "\"percentile\":20},\"mixture\":{\"covariance\":\"full\",\"weights\":[0.5,0.5]}}"};

static vx_status read_model(bool with_sweep, vx_model *model)
{
    VX_TRY((with_sweep ? vx_model_read_with_sweep : vx_model_read)(ctx, here.path.text, model));
    REQUIRE(model->k >= model->settings.k_min && model->k <= model->settings.k_max);
    REQUIRE(model->centres && model->space.origin && model->space.scale > 0);
    REQUIRE(model->settings.family != VX_GMM ||
            (model->mixture.weights && model->mixture.covariances));
    return VOXCLUST_OK;
}

static vx_status try_text(const void *text, size_t size, bool with_sweep)
{
    vx_model model;
    json_t *value = json_loadb(text, size, 0, NULL);
    fuzz_write(VX_MODEL_FILE, text, size);
    if (json_is_object(value))
        REQUIRE(vx_json_put_checked(ctx, &here, VX_MODEL_FILE, value) == VOXCLUST_OK);
    else
        json_decref(value);
    vx_status status = read_model(false, &model);
    if (status == VOXCLUST_OK && with_sweep) {
        vx_model_close(&model);
        status = read_model(true, &model);
    }
    vx_model_close(&model);
    return status;
}

void fuzz_prepare(void)
{
    static const unsigned char sweep[128 + sizeof(float) * 5 * 2];
    fuzz_write(VX_SWEEP_FILE, sweep, sizeof sweep);
    for (size_t i = 0; i < VX_COUNT(seeds); i++) {
        REQUIRE(try_text(seeds[i], strlen(seeds[i]), false) == VOXCLUST_OK);
        fuzz_seed_text(seeds[i]);
    }
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    return try_text(data, size, true);
}
