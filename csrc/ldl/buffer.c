#define _DEFAULT_SOURCE
#include "buffer.h"

#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

bool grow_buffer(Buffer *buffer, size_t capacity) {
    if (capacity > SIZE_MAX / 16) return false;
    size_t bytes = capacity * sizeof(double), alignment = bytes < HUGE_PAGE ? CACHE_LINE : HUGE_PAGE;
    char *block = malloc(bytes + alignment);
    if (!block) return false;
    double *data = (double *) (block + (alignment - (uintptr_t) block % alignment));
#ifdef MADV_HUGEPAGE
    /* Faulting in small pages takes as long as a first factorisation does. */
    if (alignment == HUGE_PAGE) madvise(data, bytes, MADV_HUGEPAGE);
#endif
    if (buffer->used) memcpy(data, buffer->data, buffer->used * sizeof(double));
    free(buffer->block);
    *buffer = (Buffer) {data, buffer->used, capacity, block};
    return true;
}

void free_buffer(Buffer *buffer) {
    free(buffer->block);
    *buffer = (Buffer) {0};
}
