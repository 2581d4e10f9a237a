/* Growing, aligned memory. A zeroed Buffer is empty; its owner calls `free_buffer`. */
#ifndef LDL_BUFFER_H
#define LDL_BUFFER_H

#include "common.h"

typedef struct {
    double *data;
    size_t used, capacity; /* in doubles */
    void *block;
} Buffer;

bool grow_buffer(Buffer *buffer, size_t capacity);
void free_buffer(Buffer *buffer);

/* Makes room for `count` doubles after the used ones, which may move. */
static inline bool reserve(Buffer *buffer, size_t count) {
    size_t needed = buffer->used + count;
    return needed <= buffer->capacity || grow_buffer(buffer, needed + needed / 2);
}

#endif
