/* The symbolic factorisation: fronts, their rows, and where each value goes. */
#ifndef LDL_PLAN_H
#define LDL_PLAN_H

#include "ordering.h"

/* A front of this order already takes 16 GB. */
enum { LARGEST_FRONT = UINT16_MAX };

/* Assembly fetches the value of the entry that is this far ahead. */
enum { SPARE_ENTRIES = 48 };

typedef struct {
    int source; /* among the matrix's values */
    uint16_t row, column;
} Entry;

/* A front's rows are its own pivots, which are consecutive positions, and then its border, ascending. */
typedef struct {
    int first_pivot, pivots, border;
    int first_entry;
    int first_child, next_sibling; /* children ascend */
    int duals;                     /* among the pivots of its subtree, and its border */
    int parent;
    size_t first_border;
} PlannedFront;

typedef struct {
    int size, front_count;
    int *order;            /* the unknown at each position */
    PlannedFront *fronts;  /* in postorder, with one more that closes the ranges */
    int *border;           /* positions */
    uint16_t *parent_row;  /* for each of `border`, its row in the parent's front */
    Entry *entries;        /* followed by SPARE_ENTRIES; NULL if one front takes the pattern as it is */
    Pattern pattern;
    double flops;
} Plan;

/* Unknowns from `primal` on are dual. With no `tree` there is one front. `partner` may be NULL, or gives for each
   unknown the one (or NONE) that follows it in the tree and must share its front.
   The pattern must outlive the plan. The plan owns its other arrays: call `free_plan`, also after a failure. */
LdlStatus build_plan(Pattern pattern, const Tree *tree, int primal, const int *partner, Poll poll, Plan *plan);
void free_plan(Plan *plan);

/* Groups the tree's nodes into fronts, numbered in postorder. Fills `front_of` for each node and `parent` for each
   front, and returns their number, or NONE without memory. */
int amalgamate(const Tree *tree, const int *partner, int *front_of, int *parent);

static inline double front_flops(double pivots, double border) {
    return pivots * (pivots * pivots / 3 + (pivots + border) * (border + 1));
}

#endif
