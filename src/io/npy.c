#include "io/npy.h"

#include "base/text.h"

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
