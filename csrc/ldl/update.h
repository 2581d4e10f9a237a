/* A dense front, and the update of its Schur complement. The caller owns all memory. */
#ifndef LDL_UPDATE_H
#define LDL_UPDATE_H

#include "quad.h"
#include "team.h"

/* BLAS's dgemm, by the Fortran convention. */
typedef void Gemm(char *, char *, int *, int *, int *, double *, double *, int *, double *, int *, double *, double *,
                  int *);

/* The rest of a front is updated after this many pivots. Its work space has a few more columns. */
enum { PANEL = 64, PANEL_ROOM = PANEL + 6 };

/* What the pivots of a subtree have shown. */
typedef struct {
    int negative, zero;
    int searches;          /* candidates that were moved or refused */
    double flops, planned; /* `flops` include the delays */
} Tally;

typedef struct {
    int order, height, stride;   /* `height` is `order` rounded up to quads */
    int candidates;              /* the leading rows, which are fully summed */
    int eliminated;
    int most_negative;
    double *matrix;              /* the lower triangle from each diagonal's quad on; then L in its place */
    double *panel;               /* the columns of L·D whose updates are pending */
    int *index;                  /* moves with the rows */
    double *diagonal, *coupling; /* of D⁻¹, by index */
    int *mate;                   /* by index: how far away the other half of a 2×2 pivot is, or 0 */
    Tally tally;
} Front;

/* Subtracts the updates of the pivots from `first` on from all columns that are not eliminated. */
void update_front(const Front *front, int first, Gemm *gemm, const Team *team);

/* target = source - lower · upperᵀ on `quads` quads of four columns. All four matrices have the same stride. */
INLINE void subtract_block(int quads, double *target, const double *source, const double *lower, const double *upper,
                           int depth, size_t stride) {
    Quad sum[4][3];
    for (int j = 0; j < 4; j++)
        for (int i = 0; i < quads; i++) sum[j][i] = load(source + j * stride + 4 * i);
    for (int t = 0; t < depth; t++, lower += stride, upper += stride) {
        Quad column[3];
        for (int i = 0; i < quads; i++) column[i] = load(lower + 4 * i);
        for (int j = 0; j < 4; j++)
            for (int i = 0; i < quads; i++) sum[j][i] = minus_product(sum[j][i], column[i], splat(upper[j]));
    }
    for (int j = 0; j < 4; j++)
        for (int i = 0; i < quads; i++) store(target + j * stride + 4 * i, sum[j][i]);
}

/* The same for rows `row` to `end`, both multiples of four. */
INLINE void subtract_columns(int row, int end, double *target, const double *source, const double *lower,
                             const double *upper, int depth, size_t stride) {
    for (; row + 12 <= end; row += 12) subtract_block(3, target + row, source + row, lower + row, upper, depth, stride);
    if (row + 8 == end) subtract_block(2, target + row, source + row, lower + row, upper, depth, stride);
    if (row + 4 == end) subtract_block(1, target + row, source + row, lower + row, upper, depth, stride);
}

#endif
