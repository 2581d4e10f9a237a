/* Threshold pivoting with 1×1 and 2×2 pivots (Duff and Reid 1983), left-looking within a panel.

   A candidate's column is brought up to date in the panel, not in the matrix, so a refusal leaves nothing to undo.
   Columns are measured by their Euclidean norm: that costs one multiply-add, and a NaN survives it. */
#include "front.h"

#include <math.h>

/* Where nothing can be delayed, good pivots cost no fill. */
static const double ROOT_THRESHOLD = 0.01;
enum { RETRIES_PER_PIVOT = 8 };

typedef struct {
    Front *front;
    size_t stride;
    int first;                  /* pivots from here on have not yet updated the matrix */
    int ahead_from, ahead_end;  /* the panel holds columns up to ahead_end, updated by pivots before ahead_from */
} Panel;

typedef struct {
    double pivot, square; /* the diagonal, and the sum of squares below it */
} Column;

INLINE double *panel_column(const Panel *panel, int column) {
    return panel->front->panel + (size_t) (column - panel->first) * panel->stride;
}

INLINE double *matrix_column(const Panel *panel, int column) {
    return panel->front->matrix + (size_t) column * panel->stride;
}

/* Four columns are updated as fast as two single ones, and are all used unless rows are swapped. */
INLINE void look_ahead(Panel *panel) {
    const Front *front = panel->front;
    int k = front->eliminated;
    if (k < panel->ahead_end || k - panel->first < 4 || k + 3 > front->candidates || k + 4 > front->height) return;
    subtract_columns(quad_floor(k), front->height, panel_column(panel, k), matrix_column(panel, k),
                     matrix_column(panel, panel->first), front->panel + k, k - panel->first, panel->stride);
    panel->ahead_from = k;
    panel->ahead_end = k + 4;
}

/* Leaves the column's part below the diagonal in the panel. */
INLINE Column update_column(const Panel *panel, int column) {
    bool ahead = column < panel->ahead_end;
    int from = ahead ? panel->ahead_from : panel->first, depth = panel->front->eliminated - from;
    int row = quad_floor(column), height = panel->front->height;
    size_t stride = panel->stride;
    double *target = panel_column(panel, column), top[4];
    const double *source = ahead ? target : matrix_column(panel, column);
    const double *lower = matrix_column(panel, from), *upper = panel_column(panel, from) + column;

    Quad sum = load(source + row);
    for (int t = 0; t < depth; t++) sum = minus_product(sum, load(lower + t * stride + row), splat(upper[t * stride]));
    store(top, sum);
    sum = without_first(sum, column - row + 1);
    store(target + row, sum);
    Quad squares = times(sum, sum);
    for (row += 4; row + 16 <= height; row += 16) {
        Quad sums[4];
        for (int i = 0; i < 4; i++) sums[i] = load(source + row + 4 * i);
        for (int t = 0; t < depth; t++)
            for (int i = 0; i < 4; i++)
                sums[i] = minus_product(sums[i], load(lower + t * stride + row + 4 * i), splat(upper[t * stride]));
        for (int i = 0; i < 4; i++) {
            store(target + row + 4 * i, sums[i]);
            squares = plus_product(squares, sums[i], sums[i]);
        }
    }
    for (; row < height; row += 4) {
        sum = load(source + row);
        for (int t = 0; t < depth; t++)
            sum = minus_product(sum, load(lower + t * stride + row), splat(upper[t * stride]));
        store(target + row, sum);
        squares = plus_product(squares, sum, sum);
    }
    return (Column) {top[column & 3], total(squares)};
}

INLINE void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

/* Exchanges rows and columns a <= b. */
INLINE void exchange(Panel *panel, int a, int b) {
    if (a == b) return;
    Front *front = panel->front;
    double *left = matrix_column(panel, a), *right = matrix_column(panel, b);
    for (int j = 0; j < a; j++) swap(matrix_column(panel, j) + a, matrix_column(panel, j) + b);
    for (int j = panel->first; j < a; j++) swap(panel_column(panel, j) + a, panel_column(panel, j) + b);
    for (int i = a + 1; i < b; i++) swap(left + i, matrix_column(panel, i) + b);
    for (int i = b + 1; i < front->order; i++) swap(left + i, right + i);
    swap(left + a, right + b);
    int index = front->index[a];
    front->index[a] = front->index[b];
    front->index[b] = index;
    panel->ahead_end = 0;
}

/* It writes no zero over a zero, so that `mate` and `coupling` take no memory where there are no pairs. */
INLINE void set_single(Front *front, int row, double inverse) {
    int index = front->index[row];
    front->diagonal[index] = inverse;
    if (front->mate[index]) front->mate[index] = 0;
    front->tally.negative += inverse < 0;
}

INLINE void set_half(Front *front, int row, int mate, double diagonal, double coupling) {
    int index = front->index[row];
    front->diagonal[index] = diagonal;
    front->coupling[index] = coupling;
    front->mate[index] = front->index[mate] - index;
}

INLINE void take_single(Panel *panel, double inverse) {
    Front *front = panel->front;
    int k = front->eliminated++;
    const double *column = panel_column(panel, k);
    double *lower = matrix_column(panel, k);
    for (int row = quad_floor(k), end = front->height; row < end; row += 4)
        store(lower + row, times(load(column + row), splat(inverse)));
    set_single(front, k, inverse);
}

/* Takes the next two columns as one pivot if no entry of L would pass 1 / threshold. */
INLINE bool take_pair(Panel *panel, Column first, Column second, double threshold) {
    Front *front = panel->front;
    int k = front->eliminated, row = quad_floor(k + 1);
    const double *left = panel_column(panel, k), *right = panel_column(panel, k + 1);
    double link = left[k + 1], determinant = first.pivot * second.pivot - link * link;
    double left_norm = sqrt(LARGER(first.square - link * link, 0)), right_norm = sqrt(second.square);
    double left_bound = fabs(second.pivot) * left_norm + fabs(link) * right_norm;
    double right_bound = fabs(link) * left_norm + fabs(first.pivot) * right_norm;
    if (!(fabs(determinant) > 0.25 * link * link && threshold * LARGER(left_bound, right_bound) <= fabs(determinant)))
        return false;

    double inverse = 1 / determinant;
    double a = second.pivot * inverse, b = -link * inverse, c = first.pivot * inverse;
    double *left_lower = matrix_column(panel, k), *right_lower = matrix_column(panel, k + 1);
    store(left_lower + quad_floor(k), splat(0));
    for (int skipped = k + 2 - row, end = front->height; row < end; row += 4, skipped = 0) {
        Quad x = without_first(load(left + row), skipped), y = load(right + row);
        store(left_lower + row, plus_product(times(x, splat(a)), y, splat(b)));
        store(right_lower + row, plus_product(times(x, splat(b)), y, splat(c)));
    }
    set_half(front, k, k + 1, a, b);
    set_half(front, k + 1, k, c, b);
    front->eliminated += 2;
    front->tally.negative += determinant < 0 ? 1 : 2 * (first.pivot < 0);
    return true;
}

/* The candidate with the largest entry in the next column. The adjacent one is favoured, as it needs no swap. */
INLINE int find_partner(const Panel *panel) {
    int k = panel->front->eliminated, partner = k + 1;
    if (partner == panel->front->candidates) return NONE;
    const double *column = panel_column(panel, k);
    double largest = 2 * fabs(column[partner]);
    for (int i = k + 2; i < panel->front->candidates; i++) {
        partner = fabs(column[i]) > largest ? i : partner;
        largest = LARGER(largest, fabs(column[i]));
    }
    return largest > 1e-150 ? partner : NONE; /* its square must not underflow */
}

INLINE bool is_stable(Column column, double threshold, double negligible) {
    return fabs(column.pivot) > negligible && column.pivot * column.pivot >= threshold * threshold * column.square;
}

INLINE bool is_finite(Column column) { return column.pivot * column.pivot + column.square < INFINITY; }

typedef enum { TAKEN, PARTNER_FIRST, REFUSED, BROKEN } Verdict;

/* The next column is no pivot alone. PARTNER_FIRST means that a better one has been moved into its place. */
INLINE Verdict try_with_partner(Panel *panel, Column column, double threshold, double negligible, bool insist) {
    Front *front = panel->front;
    int k = front->eliminated, partner = find_partner(panel);
    bool vanishes = column.square <= 8 * negligible * negligible * (front->order - k);
    if (vanishes && fabs(column.pivot) <= negligible) {
        take_single(panel, 0);
        front->tally.zero++;
        return TAKEN;
    }
    if (partner == NONE) return REFUSED;
    front->tally.searches += partner != k + 1;
    exchange(panel, k + 1, partner);
    Column second = update_column(panel, k + 1);
    if (!is_finite(second)) return BROKEN;
    if (take_pair(panel, column, second, threshold)) return TAKEN;
    double link = panel_column(panel, k)[k + 1];
    second.square += link * link;
    panel->ahead_end = 0;
    if (insist || is_stable(second, threshold, negligible)) {
        exchange(panel, k, k + 1);
        return PARTNER_FIRST;
    }
    exchange(panel, k + 1, partner);
    return REFUSED;
}

/* Takes the pivots of the next quad of columns while they are stable as they come, and updates the rest at once. */
INLINE void take_quad(int quads, Front *front, double threshold, double least_pivot, double negligible) {
    size_t stride = (size_t) front->stride;
    int first = front->eliminated, count = SMALLER(4, front->candidates - first);
    double *corner = front->matrix + first * (stride + 1);
    for (int k = 0; k < count; k++) {
        double *own = corner + k * stride, top[4];
        Quad lower[TINY_QUADS], squares = splat(0);
        UNROLLED for (int i = 0; i < quads; i++) {
            lower[i] = i ? load(own + 4 * i) : without_first(load(own), k + 1);
            squares = plus_product(squares, lower[i], lower[i]);
        }
        Column column = {own[k], total(squares)};
        if (!(is_stable(column, threshold, negligible) && is_finite(column) && column.pivot > least_pivot)) return;
        double inverse = 1 / column.pivot;
        store(top, lower[0]);
        UNROLLED for (int i = 0; i < quads; i++) lower[i] = times(lower[i], splat(inverse));
        UNROLLED for (int quad = 0; quad < quads; quad++)
            UNROLLED for (int j = 4 * quad + !quad; j < 4 * quad + 4; j++) {
                double *target = corner + j * stride;
                Quad upper = splat(quad ? own[j] : top[j]);
                UNROLLED for (int i = quad; i < quads; i++)
                    store(target + 4 * i, minus_product(load(target + 4 * i), lower[i], upper));
            }
        UNROLLED for (int i = 0; i < quads; i++) store(own + 4 * i, lower[i]);
        set_single(front, front->eliminated++, inverse);
    }
}

/* A tiny front needs no panel until a pivot fails. */
INLINE void take_in_order(Front *front, const Pivoting *pivoting, double threshold) {
    double least_pivot = pivoting->definite ? 0 : -INFINITY;
    for (int k = 0; k == front->eliminated && k < front->candidates; k += 4)
        WITH_CONSTANT((front->height - k) / 4, take_quad, front, threshold, least_pivot, pivoting->negligible)
}

VECTORIZED LdlStatus factorize_front(Front *front, const Pivoting *pivoting, const Team *team) {
    bool root = front->candidates == front->order;
    double usual = pivoting->definite ? 0 : root ? LARGER(pivoting->threshold, ROOT_THRESHOLD) : pivoting->threshold;
    double threshold = usual, negligible = pivoting->negligible;
    /* Refused columns wait behind `untried`, and are tried again if enough pivots have been taken meanwhile. */
    int untried = front->candidates, first_refusal = NONE;
    front->eliminated = 0;
    if (front->height <= TINY_HEIGHT) take_in_order(front, pivoting, usual);
    Panel panel = {front, (size_t) front->stride, front->eliminated, 0, 0};
    while (front->eliminated < front->candidates) {
        int k = front->eliminated;
        if (k >= untried) {
            if (RETRIES_PER_PIVOT * (k - first_refusal) < front->candidates - k) break;
            untried = front->candidates;
        }
        if (k - panel.first >= PANEL) {
            if (front->tally.negative > front->most_negative) return LDL_TOO_NEGATIVE;
            update_front(front, panel.first, pivoting->gemm, team);
            if (must_stop(team, 0)) return LDL_INTERRUPTED;
            panel.first = k;
            panel.ahead_end = 0;
        }
        look_ahead(&panel);
        Column column = update_column(&panel, k);
        if (!is_finite(column)) return LDL_NOT_FINITE;
        if (pivoting->definite && !(column.pivot > negligible)) return LDL_TOO_NEGATIVE;
        if (is_stable(column, threshold, negligible)) {
            take_single(&panel, 1 / column.pivot);
            threshold = usual;
            continue;
        }
        Verdict verdict = try_with_partner(&panel, column, threshold, negligible, root);
        if (verdict == BROKEN) return LDL_NOT_FINITE;
        /* Each change of candidate asks for less, so the search ends. */
        threshold = verdict == PARTNER_FIRST ? threshold / 2 : usual;
        if (verdict == REFUSED) {
            if (untried == front->candidates) first_refusal = k;
            front->tally.searches++;
            exchange(&panel, k, --untried);
            panel.ahead_end = 0;
            if (front->order > 4 * PANEL && must_stop(team, 0)) return LDL_INTERRUPTED;
        }
    }
    if (front->tally.negative > front->most_negative) return LDL_TOO_NEGATIVE;
    if (front->eliminated < front->order && front->eliminated > panel.first)
        update_front(front, panel.first, pivoting->gemm, team);
    return LDL_DONE;
}
