/* Reading XML as a stream of elements, through expat. A document type declaration is refused, so
 * no entity is ever loaded or expanded. */
#ifndef VX_IO_XML_H
#define VX_IO_XML_H

#include "base/sizes.h"
#include "io/file.h"

/* The limits that voxclust-input(7) states. */
#define VX_XML_MAX_BYTES (4 * VX_GIB)
#define VX_XML_MAX_TAG (4 * VX_MIB)
enum { VX_XML_MAX_DEPTH = 64 };

/* Names have no namespace prefix. */
typedef struct vx_xml_element {
    const struct vx_xml_element *parent; /* NULL for the root; it has only its name and parent */
    char name[48];
    const char **attributes; /* at its start only */
} vx_xml_element;

/* Either may be NULL. `text` is what lay after the last tag, trimmed, and cut at PATH_MAX bytes. */
typedef struct {
    vx_status (*start)(void *arg, const vx_xml_element *element);
    vx_status (*end)(void *arg, const vx_xml_element *element, const char *text);
    void *arg;
    bool *cut; /* if not NULL, a document that just stops is no error, and sets this */
} vx_xml_visitor;

/* Reads `size` bytes from `offset`, or fewer if a NUL ends UTF-8 text. */
vx_status vx_xml_read_part(vx_context *ctx, vx_file file, uint64_t offset, uint64_t size,
                           const vx_xml_visitor *visitor);
vx_status vx_xml_read(vx_context *ctx, const char *path, const vx_xml_visitor *visitor);

/* Whether the first bytes of a document show this root element. */
bool vx_xml_has_root(const void *head, size_t size, const char *name);

/* Whether the element's name, after those of its nearest parents, is this: "Sequence/Frame". */
bool vx_xml_is(const vx_xml_element *element, const char *path);

/* The value of an attribute; if it is absent or no such number, "", the fallback and NaN. */
const char *vx_xml_text(const vx_xml_element *element, const char *name);
uint64_t vx_xml_count(const vx_xml_element *element, const char *name, uint64_t fallback);
double vx_xml_number(const vx_xml_element *element, const char *name);

#endif
