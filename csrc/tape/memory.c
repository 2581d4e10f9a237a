#define _DEFAULT_SOURCE
#include "memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct Block {
    _Alignas(16) struct Block *next;
    size_t bytes;
    bool kept;
} Block;

/* Clearing one huge page costs as much as touching WORTH_A_HUGE_PAGE bytes of small ones. */
enum {
    HUGE_PAGE = 2 << 20,
    WORTH_A_HUGE_PAGE = 320 << 10,
    MIN_REGION = 128 << 20,
    SMALL_REGION = 8 << 10,
    ALIGNMENT = 32
};

/* AddressSanitizer sees the ends of a block only if it comes from malloc. */
#ifndef SEPARATE_BLOCKS
#ifdef __SANITIZE_ADDRESS__
#define SEPARATE_BLOCKS true
#else
#define SEPARATE_BLOCKS false
#endif
#endif

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

#ifdef __linux__
#include <sys/mman.h>

static bool is_mapped(size_t bytes) { return bytes >= WORTH_A_HUGE_PAGE && bytes < SIZE_MAX / 2; }

static void *map(size_t bytes) {
    bytes = round_up(bytes, HUGE_PAGE);
    char *start = mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) return NULL;
    size_t skipped = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    if (skipped > 0) munmap(start, skipped);
    munmap(start + skipped + bytes, HUGE_PAGE - skipped);
    madvise(start + skipped, bytes, MADV_HUGEPAGE);
    return start + skipped;
}

void *pages_new(size_t bytes) { return is_mapped(bytes) ? map(bytes) : calloc(1, bytes); }

void pages_free(void *pages, size_t bytes) {
    if (pages && is_mapped(bytes)) munmap(pages, round_up(bytes, HUGE_PAGE));
    else free(pages);
}

static void discard(char *pages, size_t bytes) { madvise(pages, bytes, MADV_DONTNEED); }
#else
static bool is_mapped(size_t bytes) { return (void)bytes, false; }
void *pages_new(size_t bytes) { return calloc(1, bytes); }
void pages_free(void *pages, size_t bytes) { (void)bytes, free(pages); }
static void discard(char *pages, size_t bytes) { (void)pages, (void)bytes; }
#endif

/* Addresses that are never touched cost nothing. What does not fit in the region comes from malloc. */
void pool_expect(Pool *pool, size_t bytes) {
    if (bytes > SIZE_MAX / 8) return;
    size_t size = bytes + SMALL_REGION;
    if (is_mapped(size)) pool->region = pages_new(size = 3 * size > MIN_REGION ? 3 * size : MIN_REGION);
    else if (size < WORTH_A_HUGE_PAGE && !SEPARATE_BLOCKS) pool->region = malloc(size);
    pool->size = pool->region ? size : 0;
    pool->touched = is_mapped(size) ? 0 : pool->size;
}

static size_t offset_of(const Pool *pool, const Block *block) {
    return block ? (size_t)((uintptr_t)block - (uintptr_t)pool->region) : pool->size;
}

static size_t footprint(size_t bytes) { return round_up(sizeof(Block) + bytes, ALIGNMENT); }

static bool is_placed(const Pool *pool, const Block *block) { return offset_of(pool, block) < pool->size; }

static Block **link_to(Pool *pool, const Block *block) {
    Block **link = is_placed(pool, block) ? &pool->placed : &pool->loose;
    while (*link != block) link = &(*link)->next;
    return link;
}

static void *set_size(Pool *pool, Block *block, size_t bytes) {
    size_t end = offset_of(pool, block) + footprint(bytes);
    if (is_placed(pool, block) && end > pool->touched) pool->touched = end;
    block->bytes = bytes;
    return block + 1;
}

/* Takes the first gap that is large enough. */
static void *allocate(Pool *pool, size_t bytes, bool zeroed) {
    Block **link = &pool->placed, *block;
    size_t start = 0;
    for (; *link && offset_of(pool, *link) - start < footprint(bytes); link = &(*link)->next)
        start = offset_of(pool, *link) + footprint((*link)->bytes);
    if (offset_of(pool, *link) - start >= footprint(bytes)) {
        block = (Block *)(pool->region + start);
        size_t used = pool->touched - start, size = sizeof(Block) + bytes;
        if (zeroed) memset(block, 0, used < size ? used : size);
    } else {
        link = &pool->loose;
        block = zeroed ? calloc(1, sizeof(Block) + bytes) : malloc(sizeof(Block) + bytes);
        if (!block) return NULL;
    }
    *block = (Block){.next = *link};
    *link = block;
    return set_size(pool, block, bytes);
}

void *pool_zeros(Pool *pool, size_t bytes) { return allocate(pool, bytes, true); }

void *pool_resize(Pool *pool, void *data, size_t bytes) {
    if (!data) return allocate(pool, bytes, false);
    Block *block = (Block *)data - 1;
    if (!is_placed(pool, block)) {
        Block **link = link_to(pool, block), *moved = realloc(block, sizeof(Block) + bytes);
        return moved ? set_size(pool, *link = moved, bytes) : NULL;
    }
    if (offset_of(pool, block->next) - offset_of(pool, block) >= footprint(bytes)) return set_size(pool, block, bytes);
    void *larger = allocate(pool, bytes, false);
    if (!larger) return NULL;
    memcpy(larger, data, block->bytes);
    pool_free(pool, data);
    return larger;
}

void pool_free(Pool *pool, void *data) {
    if (!data) return;
    Block *block = (Block *)data - 1;
    *link_to(pool, block) = block->next;
    if (!is_placed(pool, block)) free(block);
}

void pool_trim(Pool *pool) {
    for (int placed = 0; placed < 2; placed++)
        for (Block *block = placed ? pool->placed : pool->loose, *next; block; block = next) {
            next = block->next;
            if (!block->kept) pool_free(pool, block + 1);
        }
    if (!is_mapped(pool->size)) return;
    size_t start = 0;
    for (const Block *block = pool->placed; start < pool->touched; block = block->next) {
        size_t end = block ? offset_of(pool, block) / HUGE_PAGE * HUGE_PAGE : round_up(pool->touched, HUGE_PAGE);
        if (start < end) discard(pool->region + start, end - start);
        if (!block) break;
        start = round_up(offset_of(pool, block) + footprint(block->bytes), HUGE_PAGE);
    }
    size_t size = round_up(pool->touched, HUGE_PAGE);
    if (size > 0 && size + HUGE_PAGE <= pool->size) {
        pages_free(pool->region + size, pool->size - size);
        pool->size = size;
    }
}

void pool_clear(Pool *pool) {
    while (pool->loose) pool_free(pool, pool->loose + 1);
    pages_free(pool->region, pool->size);
    *pool = (Pool){0};
}

void block_keep(void *data) {
    if (data) ((Block *)data - 1)->kept = true;
}

size_t block_bytes(const void *data) { return data ? ((const Block *)data - 1)->bytes : 0; }
