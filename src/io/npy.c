#include "io/npy.h"

#include <fcntl.h>
#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/sizes.h"
#include "base/text.h"
#include "kernels/kernels.h"

enum { MAGIC_SIZE = 6, PIECE = 1024 /* values */ };

void vx_npy_print_header(vx_printer *printer, size_t value_size, const size_t *lengths,
                         size_t n_axes)
{
    enum { TEXT = VX_NPY_HEADER - 10 };
    static const unsigned char start[10] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, TEXT, 0};
    char text[TEXT] = "";
    vx_append(text, sizeof text, "{'descr': '%cf%zu', 'fortran_order': False, 'shape': (",
              __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', value_size);
    for (size_t a = 0; a < n_axes; a++)
        vx_append(text, sizeof text, "%zu%s", lengths[a], a + 1 < n_axes ? ", " : ")}");
    vx_print_bytes(printer, start, sizeof start);
    vx_print(printer, "%-*s\n", TEXT - 1, text);
}

/* ---- The header ---- */

static bool is_pickle(const unsigned char *start)
{
    return start[0] == 0x80 && start[1] >= 2 && start[1] <= 5;
}

static bool is_archive(const unsigned char *start, const char *path)
{
    return memcmp(start, "PK\3\4", 4) == 0 && strncasecmp(vx_suffix(path), ".np", 3) == 0;
}

bool vx_npy_claims(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    unsigned char start[MAGIC_SIZE] = {0};
    vx_file file = {open(path, O_RDONLY | O_CLOEXEC), path};
    bool was_read = file.fd >= 0 && read(file.fd, start, sizeof start) > 0;
    vx_file_close(&file);
    return was_read && (memcmp(start, VX_NPY_MAGIC, MAGIC_SIZE) == 0 || is_pickle(start) ||
                        is_archive(start, path));
}

/* What follows a key of the header's dictionary, or "". */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": \t") : "";
}

static vx_status parse_type(vx_context *ctx, const char *type, vx_npy *npy)
{
    const char *name = npy->file.name, *at = type + (*type && strchr("<>|=", *type));
    uint64_t size = 0;
    npy->is_big_endian = *type == '>' || (*type != '<' && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    npy->kind = *at;
    if (npy->kind == 'O')
        return VX_BAD_INPUT(ctx,
                            "%s holds pickled Python objects, not numbers; save one array whose "
                            "rows are of equal length",
                            name);
    if (npy->kind == '[')
        return VX_BAD_INPUT(ctx, "%s holds records with fields; save a plain array of numbers",
                            name);
    if (npy->kind && strchr("biuf", npy->kind)) {
        at++;
        vx_scan_count(&at, &size);
    }
    npy->value_size = size;
    if (size == 2 || size == 4 || size == 8 || (size == 1 && npy->kind != 'f'))
        return VOXCLUST_OK;
    return VX_BAD_INPUT(ctx, "%s holds values of type '%.*s'; save them as float32 or float64",
                        name, (int)vx_min(strcspn(type, "'\""), 16), type);
}

/* Python 2 put an L after each length. */
static bool parse_shape(const char *at, vx_npy *npy)
{
    if (*at != '(')
        return false;
    for (at += 1 + strspn(at + 1, " "); *at != ')'; at += strspn(at, "L, "))
        if (npy->n_axes == VX_NPY_MAX_AXES || !vx_scan_count(&at, &npy->lengths[npy->n_axes++]))
            return false;
    return true;
}

vx_status vx_npy_parse(vx_context *ctx, const unsigned char *head, size_t size, vx_npy *npy)
{
    const char *name = npy->file.name;
    unsigned char start[VX_NPY_LONGEST_HEADER + 1] = {0};
    memcpy(start, head, size);
    if (is_pickle(start) || is_archive(start, name))
        return VX_BAD_INPUT(ctx, "%s is %s; save the one array with numpy.save", name,
                            is_pickle(start) ? "a Python pickle" : "an archive of arrays");
    if (memcmp(start, VX_NPY_MAGIC, MAGIC_SIZE) != 0)
        return VX_BAD_INPUT(ctx, "%s is not a .npy file", name);
    unsigned version = start[MAGIC_SIZE];
    if (version < 1 || version > 3)
        return VX_BAD_INPUT(ctx, "%s is of .npy version %u; only 1 to 3 are known", name, version);
    size_t text_at = version == 1 ? 10 : 12;
    for (size_t i = text_at; i-- > 8;)
        npy->offset = npy->offset << 8 | start[i];
    npy->offset += text_at;
    if (npy->offset > size && size < VX_NPY_LONGEST_HEADER)
        return VX_BAD_INPUT(ctx, "%s is cut short within its header", name);
    start[vx_min(npy->offset, size)] = '\0';

    const char *text = (const char *)start + text_at, *order = value_of(text, "fortran_order");
    const char *type = value_of(text, "descr");
    if (*type)
        VX_TRY(parse_type(ctx, type, npy));
    npy->is_fortran = strncmp(order, "True", 4) == 0;
    if (!*type || !(npy->is_fortran || strncmp(order, "False", 5) == 0) ||
        !parse_shape(value_of(text, "shape"), npy))
        return VX_BAD_INPUT(ctx, "the .npy header of %s is damaged", name);
    return VOXCLUST_OK;
}

vx_status vx_npy_open(vx_context *ctx, const char *path, vx_npy *npy)
{
    unsigned char head[VX_NPY_LONGEST_HEADER];
    uint64_t size = 0;
    *npy = (vx_npy){.file = VX_NO_FILE};
    VX_TRY(vx_file_open(ctx, path, &npy->file, &size));
    VX_TRY(vx_file_read(ctx, npy->file, head, vx_min(size, sizeof head), 0));
    VX_TRY(vx_npy_parse(ctx, head, vx_min(size, sizeof head), npy));
    if (npy->offset > size)
        return VX_BAD_INPUT(ctx, "%s is cut short within its header", path);
    uint64_t bytes = npy->value_size;
    for (size_t a = 0; a < npy->n_axes; a++)
        bytes = vx_mul(bytes, npy->lengths[a]);
    if (bytes > size - npy->offset)
        return VX_BAD_INPUT(ctx, "%s is cut short: it has %s bytes of values, not %s", path,
                            vx_grouped(size - npy->offset).text, vx_grouped(bytes).text);
    return VOXCLUST_OK;
}

void vx_npy_close(vx_npy *npy)
{
    vx_file_close(&npy->file);
}

/* ---- The values ---- */

/* `size` is a constant at each call, so that the copy becomes one load. */
static inline void decode(const vx_npy *npy, size_t size, const unsigned char *bytes, size_t n,
                          double *values)
{
    const uint64_t sign = (uint64_t)1 << (8 * size - 1);
    for (size_t i = 0; i < n; i++, bytes += size) {
        union {
            uint64_t bits;
            int64_t whole;
            double real;
        } wide = {0};
        memcpy(&wide.bits, bytes, size);
        if (npy->is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
            wide.bits = __builtin_bswap64(wide.bits);
        wide.bits >>= npy->is_big_endian ? 64 - 8 * size : 0;
        const union {
            uint32_t bits;
            float real;
        } narrow = {(uint32_t)wide.bits};
        if (npy->kind == 'f') {
            values[i] = size == 8   ? wide.real
                        : size == 4 ? narrow.real
                                    : vx_from_float16((uint16_t)wide.bits);
        } else if (npy->kind == 'i') {
            wide.bits = (wide.bits ^ sign) - sign;
            values[i] = (double)wide.whole;
        } else {
            values[i] = (double)wide.bits;
        }
    }
}

vx_status vx_npy_read(vx_context *ctx, const vx_npy *npy, uint64_t first, size_t n, double *values)
{
    unsigned char bytes[PIECE * sizeof(double)];
    size_t size = npy->value_size;
    for (size_t done = 0, count; done < n; done += count) {
        count = vx_min(n - done, sizeof bytes / size);
        VX_TRY(
            vx_file_read(ctx, npy->file, bytes, count * size, npy->offset + (first + done) * size));
        if (size == 8)
            decode(npy, 8, bytes, count, values + done);
        else if (size == 4)
            decode(npy, 4, bytes, count, values + done);
        else if (size == 2)
            decode(npy, 2, bytes, count, values + done);
        else
            decode(npy, 1, bytes, count, values + done);
    }
    return VOXCLUST_OK;
}

vx_status vx_npy_read_floats(vx_context *ctx, const vx_npy *npy, uint64_t first, size_t n,
                             float *values)
{
    double piece[PIECE];
    for (size_t done = 0; done < n; done += PIECE) {
        size_t count = vx_min(n - done, PIECE);
        VX_TRY(vx_npy_read(ctx, npy, first + done, count, piece));
        for (size_t i = 0; i < count; i++)
            values[done + i] =
                (float)(fabs(piece[i]) > FLT_MAX ? copysign(INFINITY, piece[i]) : piece[i]);
    }
    return VOXCLUST_OK;
}
