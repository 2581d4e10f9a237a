/* What every part of the sparse LDLᵀ factorisation shares. Nothing in this folder keeps global state. */
#ifndef LDL_COMMON_H
#define LDL_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

typedef enum {
    LDL_INTERRUPTED = -1, /* the caller's poll said so */
    LDL_DONE = 0,
    LDL_TOO_NEGATIVE,     /* more negative pivots than allowed */
    LDL_NOT_FINITE,
    LDL_TOO_DELAYED,      /* delayed pivots cost more than allowed */
    LDL_NO_MEMORY,
} LdlStatus;

/* The lower triangle by columns. Rows ascend and the diagonal is present. The caller owns both arrays. */
typedef struct {
    int size;
    const int *column_start, *row_index;
} Pattern;

/* Long loops call `check` every few milliseconds, on the caller's thread only, and stop when it is not 0. */
typedef struct {
    int (*check)(void *context);
    void *context;
} Poll;

static inline bool interrupted(Poll poll) { return poll.check && poll.check(poll.context); }

/* Never ask for 0 bytes, so that NULL always means failure. */
#define NEW(type, count) ((type *) malloc(((size_t) (count) + 1) * sizeof(type)))
#define NEW_ZEROS(type, count) ((type *) calloc((size_t) (count) + 1, sizeof(type)))

#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

enum { NONE = -1 };

#endif
