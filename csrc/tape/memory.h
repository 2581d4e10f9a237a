/* Memory for the reader, the compiler and the evaluator.
 *
 * A model is read once, so all its memory is fresh, and the first touch of each small page costs as much as parsing
 * what goes on it. So a model's arrays share one region, made of huge pages if it is large and the system has them. */
#ifndef ALGENCAN_TAPE_MEMORY_H
#define ALGENCAN_TAPE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed bytes, or NULL. They are freed with the size that was asked for. */
void *pages_new(size_t bytes);
void pages_free(void *pages, size_t bytes);

/* A few dozen blocks that are freed together. All zeros is an empty pool, and a pool may be moved by copying it. */
typedef struct {
    struct Block *loose, *placed; /* from malloc; in the region, by address */
    char *region;
    size_t size, touched;
} Pool;

/* Gives an empty pool a region for about this many bytes. */
void pool_expect(Pool *pool, size_t bytes);
/* Like realloc and calloc. After a failure the old block is still the pool's. */
void *pool_resize(Pool *pool, void *block, size_t bytes);
void *pool_zeros(Pool *pool, size_t bytes);
void pool_free(Pool *pool, void *block);
/* Frees the blocks that were not marked by `block_keep`. Nothing may be allocated afterwards. */
void pool_trim(Pool *pool);
void pool_clear(Pool *pool);

/* Both accept NULL. */
void block_keep(void *block);
size_t block_bytes(const void *block);

#endif
