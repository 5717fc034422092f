/* Projection, distances and sums of rows, written once for any vector width. The including file
 * supplies the types `vec` and `mask`, the vec_ operations, and the shape of a register tile: WIDTH
 * floats in a vector, and TILE_VECTORS of voxels by TILE_CENTRES centres. */

VX_INLINE vec load_samples(vx_type type, const unsigned char *samples, size_t i)
{
    if (type == VX_FLOAT32)
        return vec_load(samples + i * sizeof(float));
    return type == VX_UINT16 ? vec_load_uint16(samples + 2 * i) : vec_load_int16(samples + 2 * i);
}

/* Keeps the sums of `n_vectors` vectors of voxels in registers through all the frames. */
VX_INLINE void project_tile(vx_type type, size_t n_vectors, const vx_projection *job, size_t at)
{
    vec first[2], squares[2], missing[2], sums[2][VX_BAND];
    for (size_t v = 0; v < n_vectors; v++) {
        size_t i = at + v * WIDTH;
        first[v] = vec_load(job->first + i);
        if (type != VX_FLOAT32)
            first[v] =
                vec_pick(vec_is_nan(first[v]), load_samples(type, job->frames[0], i), first[v]);
        squares[v] = vec_load(job->squares + i);
        missing[v] = vec_all(0);
        for (size_t j = 0; j < VX_BAND; j++)
            sums[v][j] = vec_load(job->sums[j] + i);
    }
#pragma GCC unroll 4
    for (size_t f = 0; f < job->n_frames; f++) {
        if (n_vectors > 1)
            __builtin_prefetch(job->frames[f] + at * vx_type_size(type) + 512);
        for (size_t v = 0; v < n_vectors; v++) {
            vec sample = load_samples(type, job->frames[f], at + v * WIDTH);
            vec z = vec_sub(sample, first[v]);
            /* Anything unusual about the sample, or a first that is not yet set, shows here. */
            if (type == VX_FLOAT32 &&
                __builtin_expect(!vec_every(vec_is_ordinary(vec_larger(sample, z))), 0)) {
                mask present = vec_is_ordinary(sample);
                first[v] =
                    vec_pick(present, vec_pick(vec_is_nan(first[v]), sample, first[v]), first[v]);
                z = vec_pick(present, vec_sub(sample, first[v]), vec_all(0));
                vec bit = vec_all_bits((uint32_t)1 << (job->first_bit + f));
                missing[v] = vec_or(missing[v], vec_pick(present, vec_all(0), bit));
            }
            squares[v] = vec_fma(z, z, squares[v]);
            for (size_t j = 0; j < VX_BAND; j++)
                sums[v][j] = vec_fma(vec_all(job->weights[f * VX_BAND + j]), z, sums[v][j]);
        }
    }
    for (size_t v = 0; v < n_vectors; v++) {
        size_t i = at + v * WIDTH;
        vec_store(job->first + i, first[v]);
        vec_store(job->squares + i, squares[v]);
        if (type == VX_FLOAT32 && job->missing)
            vec_store(job->missing + i, vec_or(vec_load(job->missing + i), missing[v]));
        for (size_t j = 0; j < VX_BAND; j++)
            vec_store(job->sums[j] + i, sums[v][j]);
    }
}

/* The last few voxels go through the same instructions in a padded copy, so that a voxel's sums
 * do not depend on where a run happens to end. */
VX_INLINE void project_tail(vx_type type, const vx_projection *job, size_t at, size_t n)
{
    enum { FIRST = VX_BAND, SQUARES, N_PLANES };
    float planes[N_PLANES][WIDTH] = {{0}};
    uint32_t missing[WIDTH] = {0};
    unsigned char samples[WIDTH * sizeof(float)] = {0};
    const unsigned char *frame = samples;
    float *home[N_PLANES] = {[FIRST] = job->first, [SQUARES] = job->squares};
    vx_projection copy = {.n_frames = 1,
                          .frames = &frame,
                          .first = planes[FIRST],
                          .squares = planes[SQUARES],
                          .missing = missing};
    for (size_t j = 0; j < VX_BAND; j++) {
        home[j] = job->sums[j];
        copy.sums[j] = planes[j];
    }
    for (size_t p = 0; p < N_PLANES; p++)
        memcpy(planes[p], home[p] + at, n * sizeof(float));
    for (size_t f = 0; f < job->n_frames; f++) {
        memcpy(samples, job->frames[f] + at * vx_type_size(type), n * vx_type_size(type));
        copy.weights = job->weights + f * VX_BAND;
        copy.first_bit = job->first_bit + (unsigned)f;
        project_tile(type, 1, &copy, 0);
    }
    for (size_t p = 0; p < N_PLANES; p++)
        memcpy(home[p] + at, planes[p], n * sizeof(float));
    for (size_t l = 0; job->missing && l < n; l++)
        job->missing[at + l] |= missing[l];
}

VX_INLINE void project_as(vx_type type, const vx_projection *job, size_t at, size_t end)
{
    const vx_projection local = *job; /* so that stores cannot seem to change it */
    for (; at + (size_t)2 * WIDTH <= end; at += (size_t)2 * WIDTH)
        project_tile(type, 2, &local, at);
    for (; at < end; at += WIDTH)
        project_tail(type, job, at, end - at < WIDTH ? end - at : WIDTH);
}

static void project(const vx_projection *job, size_t begin, size_t end)
{
    if (job->type == VX_UINT16)
        project_as(VX_UINT16, job, begin, end);
    else if (job->type == VX_INT16)
        project_as(VX_INT16, job, begin, end);
    else
        project_as(VX_FLOAT32, job, begin, end);
}

enum { TILE_LANES = TILE_VECTORS * WIDTH };

/* Distances from a tile of voxels to centres first to first + n_centres - 1. With `label` they only
 * update the running minimum in `out`; without, each centre's go to its own row. */
VX_INLINE void distance_tile(size_t n_centres, const float *points, size_t d, const float *centres,
                             size_t first, float *out, uint32_t *label, const float *ahead)
{
    vec sums[TILE_CENTRES][TILE_VECTORS];
    for (size_t c = 0; c < n_centres; c++)
        for (size_t v = 0; v < TILE_VECTORS; v++)
            sums[c][v] = vec_all(0);
    centres += first * d;
    for (size_t j = 0; j < d; j++) {
        vec x[TILE_VECTORS];
        for (size_t v = 0; v < TILE_VECTORS; v++)
            x[v] = vec_load(points + j * VX_LANES + v * WIDTH);
        for (size_t i = 0; ahead && i < TILE_LANES; i += LINE_FLOATS)
            __builtin_prefetch(ahead + j * TILE_LANES + i, 0, 2);
        for (size_t c = 0; c < n_centres; c++) {
            vec coordinate = vec_all(centres[c * d + j]);
            for (size_t v = 0; v < TILE_VECTORS; v++) {
                vec difference = vec_sub(x[v], coordinate);
                sums[c][v] = vec_fma(difference, difference, sums[c][v]);
            }
        }
    }
    for (size_t c = 0; c < n_centres; c++) {
        for (size_t v = 0; v < TILE_VECTORS; v++) {
            size_t l = v * WIDTH;
            if (!label) {
                vec_store(out + (first + c) * VX_LANES + l, sums[c][v]);
                continue;
            }
            vec best = vec_load(out + l);
            mask closer = vec_less(sums[c][v], best);
            vec_store(out + l, vec_pick(closer, sums[c][v], best));
            vec_store(label + l,
                      vec_pick(closer, vec_all_bits((uint32_t)(first + c)), vec_load(label + l)));
        }
    }
}

/* The tile that takes the centres left over by whole tiles. */
VX_INLINE void first_tile(size_t n_centres, const float *points, size_t d, const float *centres,
                          float *out, uint32_t *label, const float *ahead)
{
    _Static_assert(TILE_CENTRES <= 5, "there is a case for each size");
    if (n_centres == TILE_CENTRES)
        distance_tile(TILE_CENTRES, points, d, centres, 0, out, label, ahead);
    else if (n_centres == 4)
        distance_tile(4, points, d, centres, 0, out, label, ahead);
    else if (n_centres == 3)
        distance_tile(3, points, d, centres, 0, out, label, ahead);
    else if (n_centres == 2)
        distance_tile(2, points, d, centres, 0, out, label, ahead);
    else
        distance_tile(1, points, d, centres, 0, out, label, ahead);
}

/* Tiles cross a panel in strides that the processor does not foresee, so they fetch the next panel
 * in order as they go. */
VX_INLINE void distance_panel(const float *panel, size_t d, const float *centres, size_t k,
                              float *out, uint32_t *label)
{
    size_t n_first = (k - 1) % TILE_CENTRES + 1;
    for (size_t l = 0; l < VX_LANES; l += TILE_LANES) {
        uint32_t *labels = label ? label + l : NULL;
        first_tile(n_first, panel + l, d, centres, out + l, labels, panel + (VX_LANES + l) * d);
        for (size_t c = n_first; c < k; c += TILE_CENTRES)
            distance_tile(TILE_CENTRES, panel + l, d, centres, c, out + l, labels, NULL);
    }
}

static void distances(const float *panel, size_t d, const float *centres, size_t k, float *out)
{
    distance_panel(panel, d, centres, k, out, NULL);
}

static void nearest(const float *panel, size_t d, const float *centres, size_t k, float *distance,
                    uint32_t *label)
{
    for (size_t l = 0; l < VX_LANES; l++) {
        distance[l] = FLT_MAX;
        label[l] = 0;
    }
    distance_panel(panel, d, centres, k, distance, label);
}

/* ---- Rows ---- */

VX_INLINE float sum_of_lanes(vec x)
{
    quad parts[WIDTH / 4], sum;
    memcpy(parts, &x, sizeof x);
    sum = parts[0];
    for (size_t i = 1; i < WIDTH / 4; i++)
        sum += parts[i];
    sum += VX_SHUFFLE(int32s, sum, sum, 2, 3, 0, 1);
    return sum[0] + sum[1];
}

static float dot(const float *a, const float *b, size_t n)
{
    enum { STEP = 4 * WIDTH };
    vec sums[4] = {0};
    size_t j = 0;
    for (; j + STEP <= n; j += STEP)
        for (size_t v = 0; v < 4; v++)
            sums[v] = vec_fma(vec_load(a + j + v * WIDTH), vec_load(b + j + v * WIDTH), sums[v]);
    for (; j < n; j += WIDTH)
        sums[0] = vec_fma(vec_load(a + j), vec_load(b + j), sums[0]);
    return sum_of_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static void dots(const float *a, const float *const *rows, size_t m, size_t n, float *out)
{
    enum { TOGETHER = 8 };
    for (; m >= TOGETHER; m -= TOGETHER, rows += TOGETHER, out += TOGETHER) {
        vec sums[TOGETHER];
        for (size_t i = 0; i < TOGETHER; i++)
            sums[i] = vec_all(0);
        for (size_t j = 0; j < n; j += WIDTH)
            for (size_t i = 0; i < TOGETHER; i++)
                sums[i] = vec_fma(vec_load(a + j), vec_load(rows[i] + j), sums[i]);
        for (size_t i = 0; i < TOGETHER; i++)
            out[i] = sum_of_lanes(sums[i]);
    }
    for (size_t i = 0; i < m; i++)
        out[i] = dot(a, rows[i], n);
}

VX_INLINE void blend_vectors(size_t n_vectors, const float *const *rows, const float *weights,
                             size_t m, size_t at, float *out, vec squares[4])
{
    vec sums[8];
    for (size_t v = 0; v < n_vectors; v++)
        sums[v] = vec_all(weights[0]) * vec_load(rows[0] + at + v * WIDTH);
    for (size_t i = 1; i < m; i++)
        for (size_t v = 0; v < n_vectors; v++)
            sums[v] = vec_fma(vec_all(weights[i]), vec_load(rows[i] + at + v * WIDTH), sums[v]);
    for (size_t v = 0; v < n_vectors; v++) {
        vec_store(out + at + v * WIDTH, sums[v]);
        squares[v % 4] = vec_fma(sums[v], sums[v], squares[v % 4]);
    }
}

static float blend(const float *const *rows, const float *weights, size_t m, size_t n, float *out)
{
    vec squares[4] = {0};
    size_t at = 0;
    for (; at + 8 * (size_t)WIDTH <= n; at += 8 * (size_t)WIDTH)
        blend_vectors(8, rows, weights, m, at, out, squares);
    for (; at + 4 * (size_t)WIDTH <= n; at += 4 * (size_t)WIDTH)
        blend_vectors(4, rows, weights, m, at, out, squares);
    for (; at < n; at += LINE_FLOATS)
        blend_vectors(LINE_FLOATS / WIDTH, rows, weights, m, at, out, squares);
    return sum_of_lanes((squares[0] + squares[1]) + (squares[2] + squares[3]));
}

static size_t above(const float *values, size_t n, float floor, uint32_t *places)
{
    size_t n_found = 0;
    for (size_t first = 0; first < n; first += WIDTH) {
        if (first + WIDTH <= n && vec_every(vec_less(vec_load(values + first), vec_all(floor))))
            continue;
        for (size_t i = first; i < first + WIDTH && i < n; i++) {
            places[n_found] = (uint32_t)i;
            n_found += values[i] > floor;
        }
    }
    return n_found;
}
