/* Reads a .nl file (D. M. Gay, "Writing .nl Files") from memory, and compiles it. */
#ifndef ALGENCAN_NL_READER_H
#define ALGENCAN_NL_READER_H

#include "../tape/tape.h"
#include "header.h"
#include "signatures.h"

typedef struct {
    Header header;
    Tape *tape;    /* of the first objective, negated if it is maximised */
    bool maximize;
    /* These lie in the tape's pool, or are NULL if the file gives none. Multipliers have grad f + J'y = 0. */
    double *x0, *lower, *upper, *row_lower, *row_upper, *multipliers, *variable_scales, *row_scales;
    double objective_scale; /* 0 if there is none */
    int pair_count, *pairs; /* a row and the variable that it complements, for each pair; in the pool too */
    Text signatures;        /* of the tape's calls; likewise */
} NlModel;

/* text[size] must be readable and 0. `reverse` turns the objective's sense round. After JOB_DONE the caller owns the
 * tape. */
JobStatus nl_read(Job *job, const char *text, size_t size, bool reverse, NlModel *model);

#endif
