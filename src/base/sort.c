/* Heapsort. qsort_r would do, but that systems disagree on the order of its arguments. */
#include "base/sort.h"

typedef struct {
    unsigned char *items;
    size_t size;
    vx_comparison compare;
    void *arg;
} heap;

static int compare_at(const heap *h, size_t i, size_t j)
{
    return h->compare(h->items + i * h->size, h->items + j * h->size, h->arg);
}

static void swap(const heap *h, size_t i, size_t j)
{
    unsigned char *a = h->items + i * h->size, *b = h->items + j * h->size;
    for (size_t byte = 0; byte < h->size; byte++) {
        unsigned char held = a[byte];
        a[byte] = b[byte];
        b[byte] = held;
    }
}

static void sink(const heap *h, size_t parent, size_t n)
{
    for (size_t child; (child = 2 * parent + 1) < n; parent = child) {
        child += child + 1 < n && compare_at(h, child, child + 1) < 0;
        if (compare_at(h, parent, child) >= 0)
            return;
        swap(h, parent, child);
    }
}

void vx_sort(void *items, size_t n, size_t size, vx_comparison compare, void *arg)
{
    const heap h = {items, size, compare, arg};
    for (size_t parent = n / 2; parent-- > 0;)
        sink(&h, parent, n);
    while (n-- > 1) {
        swap(&h, 0, n);
        sink(&h, 0, n);
    }
}
