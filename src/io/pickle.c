/* The instructions are those of Python's pickletools, protocols 2 to 5. */
#include "io/pickle.h"

#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "io/input.h"

/* All that is kept of an object. A NumPy number is scalar(dtype("f8"), bytes), so a pair keeps the
 * texts of both its members, and a call of a function that we know the text of its argument. */
typedef struct {
    enum { OTHER, MARK, NUMBER, TEXT, GLOBAL, TUPLE, LIST, OUTER_DICTIONARY } kind;
    char text[VX_PICKLE_MAX_KEY + 1]; /* empty if it is longer */
    union {
        double number;
        uint64_t members;
        uint64_t bytes; /* the first 8 of a text, or of a tuple's second member */
    };
} object;

typedef struct {
    vx_input input;
    vx_vector stack, memo;
    vx_pickle_item *items;
    size_t n_items;
    bool has_dictionary, stopped;
} machine;

static vx_status damaged(const machine *m)
{
    const vx_input *in = &m->input;
    vx_record_failure(in->ctx, 0, "%s is %s", in->file.name,
                      in->past_end ? "truncated"
                                   : "not a dictionary as NumPy saves one, or is damaged");
    return in->status != VOXCLUST_OK ? in->status : VOXCLUST_ERROR_INPUT;
}

/* ---- The stack and the memo ---- */

static vx_status push(machine *m, object o)
{
    if (m->stack.count == VX_PICKLE_MAX_STACK)
        return VX_BAD_INPUT(m->input.ctx, "%s is past the limit of %d objects at a time",
                            m->input.file.name, VX_PICKLE_MAX_STACK);
    return vx_vector_append(&m->stack, &o, 1);
}

/* Takes off the last n, or with SIZE_MAX all since the mark. They last until the next push. */
static vx_status pop(machine *m, size_t *n, object **first)
{
    object *all = m->stack.items;
    bool marked = *n == SIZE_MAX;
    for (*n = marked ? 0 : *n;
         marked && *n < m->stack.count && all[m->stack.count - 1 - *n].kind != MARK;)
        ++*n;
    bool enough = *n + marked <= m->stack.count;
    *first = all + (enough ? m->stack.count - *n : 0);
    if (!enough)
        return damaged(m);
    m->stack.count -= *n + marked;
    return VOXCLUST_OK;
}

static vx_status top(machine *m, object **o)
{
    VX_TRY(pop(m, &(size_t){1}, o));
    m->stack.count++;
    return VOXCLUST_OK;
}

static vx_status remember(machine *m, uint64_t index)
{
    object *o;
    VX_TRY(top(m, &o));
    if (index == 1 && m->memo.count == 0) /* Python 2 counts from 1 */
        VX_TRY(vx_vector_append(&m->memo, o, 1));
    if (index >= m->memo.count)
        return index == m->memo.count ? vx_vector_append(&m->memo, o, 1) : damaged(m);
    ((object *)m->memo.items)[index] = *o;
    return VOXCLUST_OK;
}

static vx_status recall(machine *m, uint64_t index)
{
    return index < m->memo.count ? push(m, ((object *)m->memo.items)[index]) : damaged(m);
}

/* ---- Values ---- */

static double real_from(uint64_t bits, size_t size)
{
    float single;
    double twice;
    memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
    memcpy(&twice, &bits, sizeof twice);
    return size == sizeof single ? single : twice;
}

static double signed_from(uint64_t bits, size_t size)
{
    unsigned spare = (unsigned)(64 - 8 * size);
    return size == 0 ? 0 : (double)((int64_t)(bits << spare) >> spare);
}

static vx_status push_number(machine *m, double number)
{
    return push(m, (object){NUMBER, .number = number});
}

static vx_status push_long(machine *m, uint64_t size)
{
    if (size <= 8)
        return push_number(m, signed_from(vx_input_number(&m->input, size), size));
    vx_input_skip(&m->input, size);
    return push(m, (object){.kind = OTHER});
}

/* Protocol 2 has bytes as Latin-1 letters, which it then spells in UTF-8. */
static vx_status push_text(machine *m, size_t width, bool is_unicode)
{
    uint64_t size = vx_input_number(&m->input, width);
    unsigned char bytes[VX_PICKLE_MAX_KEY + 2] = {0};
    object o = {.kind = TEXT};
    if (size < sizeof bytes)
        vx_input_read(&m->input, bytes, size);
    else
        vx_input_skip(&m->input, size);
    memcpy(o.text, bytes, size < sizeof o.text ? size : 0);
    for (unsigned i = 0, n = 0; n < 8; n++, i++) {
        bool wide = is_unicode && bytes[i] >= 0xc0;
        unsigned byte = wide ? (bytes[i] & 3U) << 6 | (bytes[i + 1] & 0x3fU) : bytes[i];
        o.bytes |= (uint64_t)byte << 8 * n;
        i += wide;
    }
    return push(m, o);
}

/* A module and a name, each on a line. */
static vx_status push_global(machine *m)
{
    object o = {.kind = GLOBAL};
    size_t n = 0;
    for (int line = 0; line < 2 && vx_input_is_sound(&m->input);) {
        char c = (char)vx_input_number(&m->input, 1);
        line += c == '\n';
        if (line == 1 && c != '\n' && n < VX_PICKLE_MAX_KEY)
            o.text[n++] = c;
    }
    return push(m, o);
}

/* ---- Putting objects together ---- */

static object call(const object *function, const object *arguments)
{
    object result = *arguments;
    char kind = arguments->text[0];
    size_t size = (size_t)(arguments->text[1] - '0');
    if (function->kind != GLOBAL || arguments->kind != TUPLE)
        return (object){.kind = OTHER};
    result.kind = TEXT;
    if (strcmp(function->text, "dtype") == 0 || strcmp(function->text, "encode") == 0)
        return result;
    if (strcmp(function->text, "scalar") != 0 || size < 1 || size > 8)
        return (object){.kind = OTHER};
    double number = kind == 'f' && size % 4 == 0 ? real_from(arguments->bytes, size)
                    : kind == 'i'                ? signed_from(arguments->bytes, size)
                    : kind == 'u' || kind == 'b' ? (double)arguments->bytes
                                                 : NAN;
    return (object){NUMBER, .number = number};
}

/* Replaces n objects by the one that an instruction makes of them. */
static vx_status combine(machine *m, size_t n, unsigned char code)
{
    object *parts, result = {.kind = OTHER};
    VX_TRY(pop(m, &n, &parts));
    if (code == 'R') {
        result = call(parts, parts + 1);
    } else if (code == 0x93) {
        result = parts[1];
        result.kind = GLOBAL;
    } else if (code >= 0x85 && code <= 0x87 && parts[0].kind == TEXT) {
        result = parts[0];
        result.kind = TUPLE;
        if (n == 2 && strcmp(parts[1].text, "latin1") != 0)
            result.bytes = parts[1].bytes;
    }
    return push(m, result);
}

static void take_item(machine *m, const object *key, const object *value)
{
    for (vx_pickle_item *item = m->items; item < m->items + m->n_items; item++) {
        if (key->kind != TEXT || strcmp(key->text, item->key) != 0)
            continue;
        item->number = value->kind == NUMBER ? value->number : item->number;
        item->members = value->kind == LIST ? value->members : 0;
    }
}

/* Puts n objects into the one beneath them. */
static vx_status insert(machine *m, size_t n)
{
    object *parts, *whole;
    VX_TRY(pop(m, &n, &parts));
    VX_TRY(top(m, &whole));
    for (size_t i = 0; i < n; i++) {
        if (whole->kind == OUTER_DICTIONARY && i % 2 == 1)
            take_item(m, &parts[i - 1], &parts[i]);
        if (whole->kind == LIST && parts[i].kind == NUMBER && parts[i].number >= 0 &&
            parts[i].number < 64)
            whole->members |= (uint64_t)1 << (unsigned)parts[i].number;
    }
    return VOXCLUST_OK;
}

/* ---- Instructions ---- */

static vx_status push_dictionary(machine *m)
{
    bool is_outer = !m->has_dictionary;
    m->has_dictionary = true;
    return push(m, (object){.kind = is_outer ? OUTER_DICTIONARY : OTHER});
}

/* clang-format off */
static vx_status step(machine *m)
{
    vx_input *in = &m->input;
    unsigned char code = (unsigned char)vx_input_number(in, 1);
    object *unused;
    switch (code) {
    case 0x80: vx_input_skip(in, 1); return VOXCLUST_OK;                        /* PROTO */
    case 0x95: vx_input_skip(in, 8); return VOXCLUST_OK;                        /* FRAME */
    case '.': m->stopped = true; return VOXCLUST_OK;                            /* STOP */
    case '(': return push(m, (object){.kind = MARK});
    case '0': return pop(m, &(size_t){1}, &unused);                             /* POP */
    case '1': return pop(m, &(size_t){SIZE_MAX}, &unused);                      /* POP_MARK */
    case 'q': return remember(m, vx_input_number(in, 1));                       /* BINPUT */
    case 'r': return remember(m, vx_input_number(in, 4));
    case 0x94: return remember(m, m->memo.count);                               /* MEMOIZE */
    case 'h': return recall(m, vx_input_number(in, 1));                         /* BINGET */
    case 'j': return recall(m, vx_input_number(in, 4));
    case 0x88: case 0x89: return push_number(m, code == 0x88);                  /* NEWTRUE */
    case 'K': return push_number(m, (double)vx_input_number(in, 1));            /* BININT1 */
    case 'M': return push_number(m, (double)vx_input_number(in, 2));
    case 'J': return push_long(m, 4);
    case 0x8a: return push_long(m, vx_input_number(in, 1));                     /* LONG1 */
    case 0x8b: return push_long(m, vx_input_number(in, 4));
    case 'G': return push_number(m, real_from(__builtin_bswap64(vx_input_number(in, 8)), 8));
    case 'C': case 'U': case 0x8c: return push_text(m, 1, code == 0x8c);        /* bytes, text */
    case 'B': case 'T': case 'X': return push_text(m, 4, code == 'X');
    case 0x8e: case 0x96: case 0x8d: return push_text(m, 8, code == 0x8d);
    case 'c': return push_global(m);
    case 'N': case ')': case 0x8f: return push(m, (object){.kind = OTHER});             /* None, (), set */
    case ']': return push(m, (object){.kind = LIST});
    case '}': return push_dictionary(m);
    case 0x85: case 0x86: case 0x87: return combine(m, code - 0x84U, code);     /* TUPLE1 to 3 */
    case 't': case 0x91: return combine(m, SIZE_MAX, code);                     /* TUPLE */
    case 'R': case 0x81: case 0x93: return combine(m, 2, code);                 /* REDUCE... */
    case 0x92: return combine(m, 3, code);                                      /* NEWOBJ_EX */
    case 'Q': return combine(m, 1, code);                                       /* BINPERSID */
    case 'a': case 'b': return insert(m, 1);                                    /* APPEND, BUILD */
    case 's': return insert(m, 2);                                              /* SETITEM */
    case 'e': case 'u': case 0x90: return insert(m, SIZE_MAX);                  /* their plurals */
    default: return damaged(m);
    }
}
/* clang-format on */

static vx_status run(machine *m)
{
    vx_input *in = &m->input;
    char magic[6];
    if (in->size > VX_PICKLE_MAX_BYTES)
        return VX_BAD_INPUT(in->ctx, "%s is past the limit of %s", in->file.name,
                            vx_bytes(VX_PICKLE_MAX_BYTES).text);
    vx_input_read(in, magic, sizeof magic);
    if (memcmp(magic, "\x93NUMPY", sizeof magic) != 0)
        return damaged(m);
    uint64_t version = vx_input_number(in, 2) & 0xff;
    vx_input_skip(in, vx_input_number(in, version == 1 ? 2 : 4));
    while (!m->stopped && vx_input_is_sound(in))
        VX_TRY(step(m));
    return m->stopped && m->has_dictionary ? VOXCLUST_OK : damaged(m);
}

vx_status vx_pickle_read(vx_context *ctx, const char *path, vx_pickle_item *items, size_t n_items)
{
    vx_arena arena = vx_arena_new(ctx);
    machine m = {.stack = vx_vector_new(ctx, sizeof(object)),
                 .memo = vx_vector_new(ctx, sizeof(object)),
                 .items = items,
                 .n_items = n_items};
    vx_status status = vx_input_open(&arena, path, &m.input);
    if (status == VOXCLUST_OK) /* so that the stack is never NULL */
        status = push(&m, (object){.kind = OTHER});
    if (status == VOXCLUST_OK)
        status = run(&m);
    vx_file_close(&m.input.file);
    vx_vector_free(&m.stack);
    vx_vector_free(&m.memo);
    vx_arena_free(&arena);
    return status;
}
