/* Forward and back substitution, front by front and four columns at a time. */
#include "multifrontal.h"

enum { FRONTS_AHEAD = 3, MOST_FETCHED = 256 };
enum { WORTH_THREADS = 10000 }; /* fewer unknowns are solved for before a thread has started */

INLINE Quad gather(const double *vector, const int *index) {
    return quad_of(vector[index[0]], vector[index[1]], vector[index[2]], vector[index[3]]);
}

INLINE void scatter(double *vector, const int *index, const double *x, int count) {
    for (int i = 0; i < count; i++) vector[index[i]] = x[i];
}

/* `count` columns of L, each `length` long, begin at the quad that holds their diagonal, as `x` does. It has `rows`. */
INLINE void forward_columns(int count, const double *lower, int length, int rows, double *x) {
    Quad top = load(x), known[4];
    for (int j = 0; j < count; j++) {
        known[j] = splat(part_of(top, j));
        top = minus_product(top, load(lower + j * length), known[j]);
    }
    store(x, top);
    for (int row = 4; row < rows; row += 4) {
        Quad sum = load(x + row);
        for (int j = 0; j < count; j++) sum = minus_product(sum, load(lower + j * length + row), known[j]);
        store(x + row, sum);
    }
}

INLINE void backward_columns(int count, const double *lower, int length, double *x) {
    Quad sums[4];
    double top[4] = {x[0], x[1], x[2], x[3]};
    for (int j = 0; j < count; j++) sums[j] = splat(0);
    for (int row = length - 4; row > 0; row -= 4)
        for (int j = 0; j < count; j++) sums[j] = plus_product(sums[j], load(lower + j * length + row), load(x + row));
    for (int j = count - 1; j >= 0; j--) {
        top[j] -= total(sums[j]);
        for (int i = 3; i > j; i--) top[j] -= lower[j * length + i] * top[i];
    }
    store(x, quad_of(top[0], top[1], top[2], top[3]));
}

/* A tiny front's part of the vector stays in registers. */
INLINE void forward_tiny(int quads, const double *lower, const int *index, int pivots, double *vector) {
    Quad x[TINY_QUADS];
    UNROLLED for (int i = 0; i < quads; i++) x[i] = gather(vector, index + 4 * i);
    UNROLLED for (int quad = 0; quad < quads; quad++)
        UNROLLED for (int j = 0; j < 4; j++) {
            if (4 * quad + j == pivots) goto done;
            Quad known = splat(part_of(x[quad], j));
            UNROLLED for (int i = quad; i < quads; i++, lower += 4) x[i] = minus_product(x[i], load(lower), known);
        }
done:
    UNROLLED for (int i = 0; i < 4 * quads; i += 4)
        UNROLLED for (int j = 0; j < 4; j++) vector[index[i + j]] = part_of(x[i / 4], j);
}

INLINE void backward_tiny(int quads, const double *lower, const int *index, int pivots, double *vector) {
    Quad x[TINY_QUADS];
    UNROLLED for (int i = 1; i < quads; i++) x[i] = gather(vector, index + 4 * i);
    UNROLLED for (int quad = quads - 1; quad >= 0; quad--) {
        if (4 * quad >= pivots) continue;
        const int *own = index + 4 * quad;
        double top[4] = {vector[own[0]], vector[own[1]], vector[own[2]], vector[own[3]]};
        UNROLLED for (int j = 3; j >= 0; j--) {
            if (4 * quad + j >= pivots) continue;
            const double *column = lower + packed_before(4 * quad + j, 4 * quads);
            Quad sum = splat(0);
            UNROLLED for (int i = quads - 1; i > quad; i--) sum = plus_product(sum, load(column + 4 * (i - quad)), x[i]);
            if (quad < quads - 1) top[j] -= total(sum);
            UNROLLED for (int i = 3; i > j; i--) top[j] -= column[i] * top[i];
            vector[own[j]] = top[j];
        }
        x[quad] = quad_of(top[0], top[1], top[2], top[3]);
    }
}

/* Leaves the last `skipped` rows as they are. */
INLINE void forward(const Factor *factor, const FactoredFront *front, int skipped) {
    int pivots = front->eliminated, height = quad_ceiling(front->order), column = 0;
    const double *lower = lower_of(factor, front);
    const int *index = positions_of(factor, front);
    double *vector = factor->vector, *x = factor->lanes[front->lane].work.data;
    if (height <= TINY_HEIGHT && !skipped) {
        WITH_CONSTANT(height / 4, forward_tiny, lower, index, pivots, vector)
        return;
    }
    int end = quad_ceiling(front->order - skipped);
    for (int i = 0; i < end; i += 4) store(x + i, gather(vector, index + i));
    for (; column + 4 <= pivots; lower += 4 * (height - column), column += 4)
        forward_columns(4, lower, height - column, end - column, x + column);
    if (pivots - column == 1) forward_columns(1, lower, height - column, end - column, x + column);
    if (pivots - column == 2) forward_columns(2, lower, height - column, end - column, x + column);
    if (pivots - column == 3) forward_columns(3, lower, height - column, end - column, x + column);
    scatter(vector, index, x, front->order - skipped);
}

/* What `forward` has skipped, with the same operations in the same order. */
INLINE void forward_shared(const Factor *factor, const FactoredFront *front) {
    int height = quad_ceiling(front->order), first = front->order - front->shared;
    const double *lower = lower_of(factor, front);
    const int *index = positions_of(factor, front);
    double *vector = factor->vector, *x = factor->lanes[front->lane].work.data;
    for (int i = quad_floor(first); i < height; i += 4) store(x + i, gather(vector, index + i));
    for (int j = 0; j < front->eliminated; lower += height - quad_floor(j), j++) {
        Quad known = splat(vector[index[j]]);
        for (int i = quad_floor(first); i < height; i += 4)
            store(x + i, minus_product(load(x + i), load(lower + i - quad_floor(j)), known));
    }
    scatter(vector, index + first, x + first, front->shared);
}

INLINE void backward(const Factor *factor, const FactoredFront *front) {
    int pivots = front->eliminated, height = quad_ceiling(front->order), column = quad_floor(pivots);
    const double *lower = lower_of(factor, front);
    const int *index = positions_of(factor, front);
    double *vector = factor->vector, *x = factor->lanes[front->lane].work.data;
    if (height <= TINY_HEIGHT) {
        WITH_CONSTANT(height / 4, backward_tiny, lower, index, pivots, vector)
        return;
    }
    lower += packed_before(column, height);
    for (int i = 0; i < height; i += 4) store(x + i, gather(vector, index + i));
    if (pivots - column == 1) backward_columns(1, lower, height - column, x + column);
    if (pivots - column == 2) backward_columns(2, lower, height - column, x + column);
    if (pivots - column == 3) backward_columns(3, lower, height - column, x + column);
    while (column > 0) {
        column -= 4;
        lower -= 4 * (height - column);
        backward_columns(4, lower, height - column, x + column);
    }
    scatter(vector, index, x, pivots);
}

/* Small fronts are read in too broken a pattern for the processor to fetch ahead by itself. */
INLINE void fetch_ahead(const Factor *factor, int f) {
    if (f < 0 || f >= factor->plan->front_count) return;
    const FactoredFront *front = &factor->fronts[f];
    const double *start = lower_of(factor, front);
    size_t length = SMALLER(factor_doubles(front->eliminated, quad_ceiling(front->order)), MOST_FETCHED);
    for (size_t i = 0; i < length; i += 8) prefetch(start + i);
}

enum { ALL_LANES = -1 };

VECTORIZED static void forward_lane(const Factor *factor, int lane) {
    for (int f = 0; f < factor->plan->front_count; f++) {
        const FactoredFront *front = &factor->fronts[f];
        if (lane == ALL_LANES || front->lane == lane) {
            fetch_ahead(factor, f + FRONTS_AHEAD);
            forward(factor, front, lane > 0 ? front->shared : 0);
        } else if (lane == 0 && front->shared) {
            forward_shared(factor, front);
        }
    }
}

VECTORIZED static void backward_lane(const Factor *factor, int lane) {
    for (int f = factor->plan->front_count - 1; f >= 0; f--)
        if (lane == ALL_LANES || factor->fronts[f].lane == lane) {
            fetch_ahead(factor, f - FRONTS_AHEAD);
            backward(factor, &factor->fronts[f]);
        }
}

static void forward_task(void *factor, int part, int parts) { (void) parts, forward_lane(factor, part + 1); }
static void backward_task(void *factor, int part, int parts) { (void) parts, backward_lane(factor, part + 1); }

static void divide(const Factor *factor) {
    double *vector = factor->vector;
    const double *diagonal = factor->diagonal;
    for (int j = 0, size = factor->plan->size; j < size; j++) {
        int mate = j + factor->mate[j];
        if (mate == j) {
            vector[j] *= diagonal[j];
        } else if (mate > j) {
            double own = vector[j], other = vector[mate];
            vector[j] = diagonal[j] * own + factor->coupling[j] * other;
            vector[mate] = diagonal[mate] * other + factor->coupling[j] * own;
        }
    }
}

void substitute_fronts(const Factor *factor, const double *target, double *solution) {
    int size = factor->plan->size, stopped = 0, subtree_lanes = size < WORTH_THREADS ? 0 : factor->lane_count - 1;
    const int *order = factor->plan->order;
    double *vector = factor->vector;
    Team team = {factor->threads, {0}, &stopped};
    memset(vector + size, 0, (size_t) factor->lane_count * SPARE_POSITIONS * sizeof(double));
    for (int j = 0; j < size; j++) vector[j] = target[order[j]] * factor->scale[j];
    if (subtree_lanes) run_parts(&team, subtree_lanes, forward_task, (void *) factor);
    forward_lane(factor, subtree_lanes ? 0 : ALL_LANES);
    divide(factor);
    backward_lane(factor, subtree_lanes ? 0 : ALL_LANES);
    if (subtree_lanes) run_parts(&team, subtree_lanes, backward_task, (void *) factor);
    for (int j = 0; j < size; j++) solution[order[j]] = vector[j] * factor->scale[j];
}
