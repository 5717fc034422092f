#include "model/members.h"

#include <float.h>
#include <math.h>

#include "store/header.h"

vx_status vx_member_refuse(vx_model_source source, const char *name)
{
    return VX_BAD_INPUT(source.arena->ctx, "%s is damaged: its '%s' is missing or impossible",
                        source.path, name);
}

vx_status vx_member_numbers(vx_model_source source, const json_t *object, const char *name,
                            size_t n_rows, size_t n, double limit, double **values)
{
    const json_t *member = json_object_get(object, name);
    bool sound = json_array_size(member) == (n_rows ? n_rows : n);
    for (size_t r = 0; sound && r < n_rows; r++)
        sound = json_array_size(json_array_get(member, r)) == n;
    if (!sound)
        return vx_member_refuse(source, name);
    *values = VX_NEW(source.arena, double, vx_max(n_rows, 1) * n);
    VX_TRY(source.arena->status);
    for (size_t i = 0; i < vx_max(n_rows, 1) * n; i++) {
        const json_t *value =
            json_array_get(n_rows ? json_array_get(member, i / n) : member, i % n);
        (*values)[i] = json_number_value(value);
        if (!json_is_number(value) || fabs((*values)[i]) > limit)
            return vx_member_refuse(source, name);
    }
    return VOXCLUST_OK;
}

vx_status vx_member_basis(vx_model_source source, json_t *json, vx_basis_spec *spec)
{
    json_t *basis = json_object_get(json, "basis");
    const char *type = "", *detrend = "";
    json_int_t d = 0, n = 0;
    double *times;
    bool whole;
    VX_TRY(vx_json_unpack(source.arena->ctx, basis, &whole, "{ss ss sI sI}", "type", &type,
                          "detrend", &detrend, "size", &d, "frames", &n));
    int type_index = vx_word_index(vx_basis_names, type);
    int detrend_index = vx_word_index(vx_detrend_names, detrend);
    if (!whole || type_index < 0 || detrend_index < 0 || d < 1 || (uint64_t)d > VX_MAX_BASIS ||
        n < 2)
        return vx_member_refuse(source, "basis");
    VX_TRY(vx_member_numbers(source, basis, "times", 0, (size_t)n, DBL_MAX, &times));
    for (json_int_t f = 1; f < n; f++)
        if (times[f] <= times[f - 1])
            return vx_member_refuse(source, "times");
    *spec = (vx_basis_spec){(vx_basis_type)type_index, (vx_detrend)detrend_index, (size_t)d,
                            (size_t)n, times};
    return VOXCLUST_OK;
}

json_t *vx_basis_to_json(const vx_basis_spec *basis)
{
    return json_pack("{ss sI ss sI sf sf sI so}", "type", vx_basis_names[basis->type], "size",
                     (json_int_t)basis->d, "detrend", vx_detrend_names[basis->detrend], "frames",
                     (json_int_t)basis->n_frames, "first_time", basis->times[0], "last_time",
                     basis->times[basis->n_frames - 1], "times_crc32",
                     (json_int_t)vx_times_crc(basis), "times",
                     vx_json_numbers(basis->times, basis->n_frames));
}
