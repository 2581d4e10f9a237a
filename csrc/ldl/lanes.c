/* Shares independent subtrees among threads, once for all factorisations (after Geist and Ng 1989). */
#include "multifrontal.h"

/* Costs are in flops of a large front. */
static const double FRONT_COST = 5e3, ENTRY_COST = 20, WORTH_A_THREAD = 2e7;
enum { SMALLEST_SHARED_FRONT = 400, FINEST_SPLIT = 32 };

typedef struct {
    double cost;
    int root, lane;
} Subtree;

static double front_cost(const PlannedFront *front) {
    double order = front->pivots + front->border;
    return FRONT_COST + ENTRY_COST * order * order + front_flops(front->pivots, front->border);
}

static int heaviest_first(const void *left, const void *right) {
    const Subtree *a = left, *b = right;
    return a->cost != b->cost ? (a->cost < b->cost) - (a->cost > b->cost) : a->root - b->root;
}

/* Deals out the largest subtrees that cost at most `limit`. Returns the predicted time. */
static double deal(const Plan *plan, const double *costs, double limit, int threads, Subtree *subtrees, int *count) {
    double loads[MOST_THREADS] = {0}, top = 0, longest = 0;
    *count = 0;
    for (int f = 0; f < plan->front_count; f++) {
        const PlannedFront *front = &plan->fronts[f];
        bool shared = front->pivots + front->border >= SMALLEST_SHARED_FRONT;
        if (costs[f] > limit)
            top += front_cost(front) * (shared ? 0.3 + 0.7 / threads : 1);
        else if (front->parent == NONE || costs[front->parent] > limit)
            subtrees[(*count)++] = (Subtree) {costs[f], f, 0};
    }
    qsort(subtrees, (size_t) *count, sizeof(Subtree), heaviest_first);
    for (int i = 0; i < *count; i++) {
        int idlest = 0;
        for (int lane = 1; lane < threads; lane++)
            if (loads[lane] < loads[idlest]) idlest = lane;
        subtrees[i].lane = idlest + 1;
        loads[idlest] += subtrees[i].cost;
        longest = LARGER(longest, loads[idlest]);
    }
    return top + longest;
}

static void count_shared_rows(const Plan *plan, FactoredFront *fronts) {
    int end = 0; /* of the pivots of the subtree in hand */
    for (int f = plan->front_count - 1; f >= 0; f--) {
        const PlannedFront *front = &plan->fronts[f];
        if (fronts[f].lane == 0) continue;
        if (front->parent == NONE || fronts[front->parent].lane == 0) end = front[1].first_pivot;
        const int *border = plan->border + front->first_border;
        for (int i = front->border - 1; i >= 0 && border[i] >= end; i--) fronts[f].shared++;
    }
}

static int split_tree(const Plan *plan, int threads, double *costs, Subtree *subtrees, FactoredFront *fronts) {
    double whole = 0, best_limit = 0;
    int count;
    for (int f = 0; f < plan->front_count; f++) {
        costs[f] += front_cost(&plan->fronts[f]);
        *(plan->fronts[f].parent == NONE ? &whole : &costs[plan->fronts[f].parent]) += costs[f];
    }
    threads = (int) SMALLER(threads, whole / WORTH_A_THREAD);
    if (threads < 2) return 1;
    double best_time = 0.9 * deal(plan, costs, 0, threads, subtrees, &count);
    for (double limit = whole / threads; limit * threads * FINEST_SPLIT > whole; limit *= 0.7) {
        double time = deal(plan, costs, limit, threads, subtrees, &count);
        if (time < best_time) best_time = time, best_limit = limit;
    }
    if (best_limit == 0) return 1;
    deal(plan, costs, best_limit, threads, subtrees, &count);
    for (int i = 0; i < count; i++) fronts[subtrees[i].root].lane = (uint16_t) subtrees[i].lane;
    for (int f = plan->front_count - 1; f >= 0; f--)
        if (fronts[f].lane == 0 && plan->fronts[f].parent != NONE) fronts[f].lane = fronts[plan->fronts[f].parent].lane;
    count_shared_rows(plan, fronts);
    return threads + 1;
}

int assign_lanes(const Plan *plan, int threads, FactoredFront *fronts) {
    if (threads == 1) return 1;
    double *costs = NEW_ZEROS(double, plan->front_count);
    Subtree *subtrees = NEW(Subtree, plan->front_count);
    int lanes = costs && subtrees ? split_tree(plan, threads, costs, subtrees, fronts) : NONE;
    free(costs);
    free(subtrees);
    return lanes;
}
