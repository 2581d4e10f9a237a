/* The partial LDLᵀ factorisation of one dense front. The caller owns all memory. */
#ifndef LDL_FRONT_H
#define LDL_FRONT_H

#include "update.h"

typedef struct {
    double threshold;  /* a pivot is at least this fraction of its column's norm */
    double negligible; /* a column with nothing larger is zero */
    bool definite;     /* no pivoting: give up at the first pivot that is not positive */
    Gemm *gemm;
} Pivoting;

/* Eliminates the candidates that make stable 1×1 or 2×2 pivots (all, if there are no other rows), moves them to the
   top, and leaves the Schur complement behind them. */
LdlStatus factorize_front(Front *front, const Pivoting *pivoting, const Team *team);

#endif
