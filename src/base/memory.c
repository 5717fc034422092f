#include "base/memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/text.h"
#include "os/os.h"

enum { ALIGNMENT = 64 };

#define SIZING_BYTES (256 * VX_MIB)

/* Large blocks are mapped, so that freeing one really lowers the resident size. Under
 * AddressSanitizer all come from the heap, where it can watch them. */
#if defined(__SANITIZE_ADDRESS__)
#define MAPPED_FROM UINT64_MAX
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define MAPPED_FROM UINT64_MAX
#endif
#endif
#ifndef MAPPED_FROM
#define MAPPED_FROM (64 * VX_KIB)
#endif

/* Lies in the ALIGNMENT bytes before the buffer. */
struct vx_block {
    struct vx_block *next;
    uint64_t bytes;
};

static struct vx_block *block_new(uint64_t bytes)
{
    if (bytes >= MAPPED_FROM)
        return vx_os_map_memory(bytes);
    void *block = aligned_alloc(ALIGNMENT, bytes);
    return block ? memset(block, 0, bytes) : NULL;
}

void vx_arena_free(vx_arena *arena)
{
    while (arena->blocks) {
        struct vx_block *block = arena->blocks;
        arena->blocks = block->next;
        if (block->bytes >= MAPPED_FROM)
            munmap(block, block->bytes);
        else
            free(block);
    }
    if (!arena->is_dry_run && arena->bytes > 0)
        arena->ctx->memory_used -= arena->bytes;
    arena->bytes = 0;
}

void vx_memory_begin_sizing(vx_context *ctx)
{
    ctx->sizing = true;
}

uint64_t vx_memory_share(const vx_context *ctx, uint64_t divisor)
{
    return vx_max(ctx->settings.memory, SIZING_BYTES) / divisor;
}

static bool may_overdraw(vx_context *ctx, uint64_t bytes)
{
    uint64_t used = vx_add(ctx->memory_used, bytes);
    if (!ctx->sizing || used > vx_memory_share(ctx, 1))
        return false;
    ctx->sizing_peak = vx_max(ctx->sizing_peak, used);
    return true;
}

void vx_charge(vx_arena *arena, uint64_t bytes)
{
    if (arena->status != VOXCLUST_OK)
        return;
    if (!arena->is_dry_run) {
        if (!may_overdraw(arena->ctx, bytes))
            arena->status = vx_memory_require(arena->ctx, bytes);
        if (arena->status != VOXCLUST_OK)
            return;
        arena->ctx->memory_used += bytes;
    }
    arena->bytes = vx_add(arena->bytes, bytes);
}

void *vx_alloc(vx_arena *arena, uint64_t count, size_t size)
{
    uint64_t bytes = vx_round_up(vx_add(vx_mul(count, size), ALIGNMENT), ALIGNMENT);
    vx_charge(arena, bytes);
    if (arena->is_dry_run || arena->status != VOXCLUST_OK)
        return NULL;
    struct vx_block *block = block_new(bytes);
    if (!block) {
        arena->status = VX_FAIL(arena->ctx, VOXCLUST_ERROR_MEMORY,
                                "the system refused %s of memory; try a smaller --memory",
                                vx_bytes(bytes).text);
        return NULL;
    }
    *block = (struct vx_block){.next = arena->blocks, .bytes = bytes};
    arena->blocks = block;
    return (char *)block + ALIGNMENT;
}

void *vx_duplicate(vx_arena *arena, const void *data, size_t size)
{
    void *copy = vx_alloc(arena, size, 1);
    return copy ? memcpy(copy, data, size) : NULL;
}

char *vx_strdup(vx_arena *arena, const char *text)
{
    return vx_duplicate(arena, text, strlen(text) + 1);
}

/* A cgroup is also charged for page tables, for pages that wait for the disk, and for its other
 * processes, such as the one that feeds a pipe. A quarter is left to those. */
uint64_t vx_default_budget(uint64_t limit)
{
    return vx_min(2 * VX_GIB, vx_max(1, limit / 4 * 3 / VX_MIB) * VX_MIB);
}

uint64_t vx_memory_left(const vx_context *ctx)
{
    uint64_t used = VX_PROCESS_RESERVE + ctx->memory_used;
    return ctx->settings.memory - vx_min(used, ctx->settings.memory);
}

uint64_t vx_budget_for(const vx_context *ctx, uint64_t bytes)
{
    return vx_div_up(vx_add(VX_PROCESS_RESERVE + ctx->memory_used, bytes), VX_MIB);
}

size_t vx_workers_within(const vx_context *ctx, uint64_t bytes, uint64_t bytes_each)
{
    return vx_max(1, vx_min(ctx->settings.threads, bytes / vx_add(bytes_each, VX_THREAD_RESERVE)));
}

vx_status vx_memory_require(vx_context *ctx, uint64_t bytes)
{
    if (ctx->sizing) {
        ctx->sizing = false;
        bytes = vx_max(bytes, ctx->sizing_peak - vx_min(ctx->memory_used, ctx->sizing_peak));
    }
    if (vx_add(VX_PROCESS_RESERVE + ctx->memory_used, bytes) <= ctx->settings.memory)
        return VOXCLUST_OK;
    return VX_FAIL(ctx, VOXCLUST_ERROR_MEMORY,
                   "a memory budget of %s is too small: this needs --memory %" PRIu64 "M",
                   vx_bytes(ctx->settings.memory).text, vx_budget_for(ctx, bytes));
}
