/* Forward and back substitution, front by front and four columns at a time. */
#include "multifrontal.h"

enum { FRONTS_AHEAD = 3, MOST_FETCHED = 256 };

INLINE Quad gather(const double *vector, const int *index) {
    return quad_of(vector[index[0]], vector[index[1]], vector[index[2]], vector[index[3]]);
}

INLINE void scatter(double *vector, const int *index, const double *x) {
    for (int i = 0; i < 4; i++) vector[index[i]] = x[i];
}

/* `count` columns of L, each `length` long, begin at the quad that holds their diagonal, as `x` does. */
INLINE void forward_columns(int count, const double *lower, int length, double *x) {
    Quad top = load(x), known[4];
    for (int j = 0; j < count; j++) {
        known[j] = splat(part_of(top, j));
        top = minus_product(top, load(lower + j * length), known[j]);
    }
    store(x, top);
    for (int row = 4; row < length; row += 4) {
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

INLINE void forward(const Factor *factor, const FactoredFront *front, double *vector) {
    int pivots = front->eliminated, height = quad_ceiling(front->order), column = 0;
    const double *lower = lower_of(factor, front);
    const int *index = positions_of(factor, front);
    double *x = factor->local;
    if (height <= TINY_HEIGHT) {
        WITH_CONSTANT(height / 4, forward_tiny, lower, index, pivots, vector)
        return;
    }
    for (int i = 0; i < height; i += 4) store(x + i, gather(vector, index + i));
    for (; column + 4 <= pivots; lower += 4 * (height - column), column += 4)
        forward_columns(4, lower, height - column, x + column);
    if (pivots - column == 1) forward_columns(1, lower, height - column, x + column);
    if (pivots - column == 2) forward_columns(2, lower, height - column, x + column);
    if (pivots - column == 3) forward_columns(3, lower, height - column, x + column);
    for (int i = 0; i < height; i += 4) scatter(vector, index + i, x + i);
}

INLINE void backward(const Factor *factor, const FactoredFront *front, double *vector) {
    int pivots = front->eliminated, height = quad_ceiling(front->order), column = quad_floor(pivots);
    const double *lower = lower_of(factor, front) + packed_before(column, height);
    const int *index = positions_of(factor, front);
    double *x = factor->local;
    if (height <= TINY_HEIGHT) {
        WITH_CONSTANT(height / 4, backward_tiny, lower_of(factor, front), index, pivots, vector)
        return;
    }
    for (int i = 0; i < height; i += 4) store(x + i, gather(vector, index + i));
    if (pivots - column == 1) backward_columns(1, lower, height - column, x + column);
    if (pivots - column == 2) backward_columns(2, lower, height - column, x + column);
    if (pivots - column == 3) backward_columns(3, lower, height - column, x + column);
    if (pivots > column) scatter(vector, index + column, x + column);
    while (column > 0) {
        column -= 4;
        lower -= 4 * (height - column);
        backward_columns(4, lower, height - column, x + column);
        scatter(vector, index + column, x + column);
    }
}

/* Small fronts are read in too broken a pattern for the processor to fetch ahead by itself. */
INLINE void fetch_ahead(const Factor *factor, int f) {
    if (f < 0 || f >= factor->plan->front_count) return;
    const FactoredFront *front = &factor->fronts[f];
    const double *start = lower_of(factor, front);
    size_t length = SMALLER(factor_doubles(front->eliminated, quad_ceiling(front->order)), MOST_FETCHED);
    for (size_t i = 0; i < length; i += 8) prefetch(start + i);
}

VECTORIZED void substitute_fronts(const Factor *factor, double *vector) {
    const Plan *plan = factor->plan;
    double *first = factor->vectors, *second = first + plan->size + 1;
    first[plan->size] = second[plan->size] = 0;
    for (int j = 0; j < plan->size; j++) first[j] = vector[plan->order[j]] * factor->scale[j];
    for (int f = 0; f < plan->front_count; f++) {
        fetch_ahead(factor, f + FRONTS_AHEAD);
        forward(factor, &factor->fronts[f], first);
    }
    for (int j = 0; j < plan->size; j++)
        second[j] = factor->diagonal[j] * first[j] + factor->coupling[j] * first[factor->mate[j]];
    for (int f = plan->front_count - 1; f >= 0; f--) {
        fetch_ahead(factor, f - FRONTS_AHEAD);
        backward(factor, &factor->fronts[f], second);
    }
    for (int j = 0; j < plan->size; j++) vector[plan->order[j]] = second[j] * factor->scale[j];
}
