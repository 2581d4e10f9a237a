/* The numeric factorisation S A S = P L D Lᵀ Pᵀ, with S a diagonal scaling, and its solves. */
#ifndef LDL_MULTIFRONTAL_H
#define LDL_MULTIFRONTAL_H

#include "buffer.h"
#include "front.h"
#include "plan.h"

/* Rows that only pad a quad point at a spare position. Fronts take turns at these, so that none waits for the last. */
enum { SPARE_POSITIONS = 16 };

/* The fronts that one thread factorises, and their memory. */
typedef struct {
    Buffer factor, stack, work; /* `work` holds a front, or its part of a vector */
    Tally roots;      /* of its finished trees */
    LdlStatus status;
    int failed_front;
    Tally failed_tally;
} Lane;

/* In its lane's factor, a front has its packed columns of L and its rows' positions.
   On the stack, until its parent has used them, it has a Tally and the remaining packed columns. */
typedef struct {
    size_t in_factor, on_stack;
    int order, eliminated, delayed;
    uint16_t lane, shared; /* its last `shared` rows are pivots of lane 0, if it is in another */
} FactoredFront;

typedef struct {
    const Plan *plan;
    int threads;
    int lane_count; /* lane 0 is the top of the tree, and runs after the others */
    Lane *lanes;
    FactoredFront *fronts;
    double *scale;               /* this and the next four arrays are by position */
    double *diagonal, *coupling; /* of D⁻¹ */
    int *mate;                   /* how far away the other half of a 2×2 pivot is, or 0 */
    double *vector;              /* followed by each lane's spare positions */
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

/* Solves, in place or not, after a factorisation that was LDL_DONE. A zero pivot's component is left zero.
   The result does not depend on the number of threads. */
void substitute_fronts(const Factor *factor, const double *target, double *solution);

/* The unknowns in the order of their elimination, and for each the second of its 2×2 pivot, or NONE. */
void read_pivot_order(const Factor *factor, int *order, int *partner);

/* Sets each front's `lane` and `shared`, and returns the number of lanes, or NONE without memory. */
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
