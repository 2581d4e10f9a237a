/* The numeric factorisation S A S = P L D Lᵀ Pᵀ, with S a diagonal scaling, and its solves. */
#ifndef LDL_MULTIFRONTAL_H
#define LDL_MULTIFRONTAL_H

#include "buffer.h"
#include "front.h"
#include "plan.h"

/* The fronts that one thread factorises, and their memory. */
typedef struct {
    Buffer factor, stack, work;
    Tally roots;      /* of its finished trees */
    LdlStatus status;
    int failed_front;
    Tally failed_tally;
} Lane;

/* In its lane's factor, a front has its packed columns of L and its rows' positions.
   On the stack, until its parent has used them, it has a Tally and the remaining packed columns. */
typedef struct {
    size_t in_factor, on_stack;
    int order, eliminated, delayed, lane;
} FactoredFront;

typedef struct {
    const Plan *plan;
    int threads;
    int lane_count; /* lane 0 is the top of the tree, and runs after the others */
    Lane *lanes;
    FactoredFront *fronts;
    double *scale;               /* this and the next four arrays are by position */
    double *diagonal, *coupling; /* of D⁻¹ */
    int *mate;                   /* the other half of a 2×2 pivot, or the position itself */
    double *vectors;             /* two, each with a spare position */
    double *local;               /* the part of a vector in one front */
    Tally tally;                 /* of the whole matrix, or of the subtree that failed */
} Factor;

typedef struct {
    const double *values, *scale;
    Pivoting pivoting;
    int most_negative;
    int spare_negative;         /* a subtree may have this many more negative pivots than the duals that it touches */
    double budget, spare_flops; /* a subtree may take `budget` times its planned flops, and these too */
    double most_bytes;
    Poll poll;
} Request;

/* The plan must outlive the factor. The factor owns its arrays: call `free_factor`, also after a failure. */
LdlStatus create_factor(const Plan *plan, int threads, Factor *factor);
void free_factor(Factor *factor);

/* The result does not depend on the number of threads. */
LdlStatus factorize_fronts(Factor *factor, const Request *request);

/* Solves in place, after a factorisation that was LDL_DONE. A zero pivot's component is left zero. */
void substitute_fronts(const Factor *factor, double *vector);

/* The unknowns in the order of their elimination, and for each the second of its 2×2 pivot, or NONE. */
void read_pivot_order(const Factor *factor, int *order, int *partner);

/* Sets each front's lane and returns the number of lanes, or NONE without memory. */
int assign_lanes(const Plan *plan, int threads, FactoredFront *fronts);

INLINE size_t factor_doubles(int eliminated, int height) {
    return packed_before(eliminated, height) + (size_t) quad_ceiling(height / 2);
}

INLINE const double *lower_of(const Factor *factor, const FactoredFront *front) {
    return factor->lanes[front->lane].factor.data + front->in_factor;
}

INLINE const int *positions_of(const Factor *factor, const FactoredFront *front) {
    return (const int *) (lower_of(factor, front) + packed_before(front->eliminated, quad_ceiling(front->order)));
}

#endif
