/* The Hessian G' W G: a backward sweep gives W, and each column is then summed in a dense vector.
 *
 * A term with a factor of 0 is left out, since its other factors may be NaN: it may lie in an untaken branch, or in
 * a row whose multiplier is 0. */
#include <string.h>

#include "evaluator.h"

static inline double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

static inline void spread(const Tape *tape, Span terms, double factor, double *adjoint) {
    if (factor == 0) return;
    for (int t = terms.start; t < terms.start + terms.count; t++)
        adjoint[tape->term_node[t]] += factor * tape->term_weight[t];
}

/* A binary node's adjoint is of no use once it is passed on, so the weight of its pair takes its place. */
static void sweep_binary(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    const double *value = evaluator->value, *slope = evaluator->slope;
    double *diagonal = evaluator->weights, *adjoint = diagonal + tape->node_count;
    for (int k = group.start; k < group.start + group.count; k++) {
        int left = tape->left[k], right = tape->right[k];
        double own = adjoint[k];
        if (own == 0) continue;
        if (group.op == OP_MULTIPLY) {
            adjoint[left] += own * value[right], adjoint[right] += own * value[left];
            adjoint[k] = own * slope[left] * slope[right];
            if (group.kind == KIND_SCALED) diagonal[tape->base[k]] += 2 * adjoint[k];
        } else if (group.op == OP_GATE) {
            if (value[left] != 0) adjoint[right] += own;
        } else if (op_is_extremum(group.op)) {
            adjoint[taken_argument(evaluator, k)] += own;
        } else {
            Partials partials = binary_partials(group.op, value[left], value[right], value[k]);
            adjoint[left] += own * partials.left, adjoint[right] += own * partials.right;
            diagonal[tape->base[left]] += times(own * partials.left_left, slope[left] * slope[left]);
            diagonal[tape->base[right]] += times(own * partials.right_right, slope[right] * slope[right]);
            adjoint[k] = times(own * partials.left_right, slope[left] * slope[right]);
        }
    }
}

static void sweep_unary(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    double *diagonal = evaluator->weights, *adjoint = diagonal + tape->node_count;
    for (int k = group.start; k < group.start + group.count; k++) {
        int left = tape->left[k];
        double own = adjoint[k], slope = evaluator->slope[left];
        if (own == 0) continue;
        adjoint[left] += own * evaluator->first[k];
        if (slope != 0) diagonal[tape->base[k]] += own * evaluator->second[k] * slope * slope;
    }
}

static void sweep_largest(Evaluator *evaluator, int k) {
    const Tape *tape = evaluator->tape;
    const double *weights = largest_weights(evaluator, k);
    double *adjoint = evaluator->weights + tape->node_count;
    for (int i = 0; i < tape->right[k]; i++)
        adjoint[tape->term_node[tape->left[k] + i]] += times(adjoint[k], weights[i]);
}

static void sweep_call(Evaluator *evaluator, int k) {
    const Tape *tape = evaluator->tape;
    const int *argument = tape->term_node + tape->left[k], count = tape->right[k];
    const double *numbers = evaluator->call_numbers + tape->call_start[k], *slope = evaluator->slope;
    double *diagonal = evaluator->weights, *adjoint = diagonal + tape->node_count, own = adjoint[k];
    double *pairs = adjoint + tape->node_count + tape->call_start[k];
    for (int j = 0; j < count; j++) {
        adjoint[argument[j]] += times(own, numbers[count + j]);
        for (int i = 0; i <= j; i++) {
            int64_t place = second_index(count, i, j);
            pairs[place] = times(times(own, numbers[place]), times(slope[argument[i]], slope[argument[j]]));
        }
        diagonal[tape->base[argument[j]]] += pairs[second_index(count, j, j)];
    }
}

static bool find_weights(Evaluator *evaluator, double weight, const double *multipliers) {
    const Tape *tape = evaluator->tape;
    double *adjoint = evaluator->weights + tape->node_count;
    memset(evaluator->weights, 0, 2 * (size_t)tape->node_count * sizeof(double));
    if (tape->constraint_degree > 1)
        for (int i = 0; i < tape->m; i++) spread(tape, tape->rows[i].expression, multipliers[i], adjoint);
    spread(tape, tape->rows[tape->m].expression, weight, adjoint);
    for (int g = tape->group_count - 1; g >= 0; g--) {
        Group group = tape->groups[g];
        if (group.kind == KIND_FLAT || group.kind == KIND_LINEAR) continue;
        if (group.op == OP_SUM)
            for (int k = group.start; k < group.start + group.count; k++)
                spread(tape, (Span){tape->left[k], tape->right[k]}, adjoint[k], adjoint);
        else if (group.op == OP_LARGEST)
            for (int k = group.start; k < group.start + group.count; k++) sweep_largest(evaluator, k);
        else if (group.op == OP_CALL)
            for (int k = group.start; k < group.start + group.count; k++) sweep_call(evaluator, k);
        else if (op_is_unary(group.op)) sweep_unary(evaluator, group);
        else sweep_binary(evaluator, group);
        if (poll_stops(&evaluator->poll, group.work)) return false;
    }
    return true;
}

/* Copies the gradients of the dense part to their rows. One that has no weight is left 0, since it may hold NaN. */
static void fill_dense_gradients(Evaluator *evaluator) {
    const Tape *tape = evaluator->tape;
    double *weighted = memset(evaluator->dense_weighted, 0, (size_t)tape->dense_rows * sizeof(double));
    for (const Pair *pair = tape->dense_pairs; pair < tape->dense_pairs + tape->dense_pair_count; pair++)
        if (evaluator->weights[pair->weight] != 0) weighted[pair->left] = weighted[pair->right] = 1;
    for (int i = 0; i < tape->dense_rows; i++) {
        double *row = evaluator->dense_gradients + (size_t)i * (size_t)tape->dense_columns;
        Span span = tape->gradient[tape->dense_base[i]];
        if (weighted[i] == 0) memset(row, 0, (size_t)tape->dense_columns * sizeof *row);
        else if (span.count == tape->dense_columns)
            memcpy(row, evaluator->gradients + span.start, (size_t)span.count * sizeof *row);
        else
            for (int p = span.start; p < span.start + span.count; p++)
                row[tape->dense_column[tape->variable[p]]] = evaluator->gradients[p];
    }
}

/* Forms the dense part's columns from `first` on, from row `first` down. Returns the work. */
static int64_t form_panel(Evaluator *evaluator, int first) {
    const Tape *tape = evaluator->tape;
    int rows = tape->dense_rows, stride = tape->dense_columns, height = stride - first;
    int width = height < PANEL_COLUMNS ? height : PANEL_COLUMNS;
    double *gradients = evaluator->dense_gradients + first, *weighted = evaluator->dense_weighted, one = 1, zero = 0;
    memset(weighted, 0, (size_t)rows * (size_t)width * sizeof *weighted);
    for (const Pair *pair = tape->dense_pairs; pair < tape->dense_pairs + tape->dense_pair_count; pair++) {
        double weight = evaluator->weights[pair->weight];
        ptrdiff_t left = pair->left, right = pair->right;
        if (weight == 0) continue;
        add_run(width, weight, gradients + right * stride, weighted + left * width);
        if (pair->crossed) add_run(width, weight, gradients + left * stride, weighted + right * width);
    }
    char plain = 'N', transposed = 'T';
    evaluator->multiply(&plain, &transposed, &height, &width, &rows, &one, gradients, &stride, weighted, &width, &zero,
                        evaluator->dense_panel, &height);
    return (int64_t)rows * height * width / 8;
}

static int64_t add_dense_column(Evaluator *evaluator, int j, double *entries) {
    const Tape *tape = evaluator->tape;
    int column = tape->dense_column[j], first = column - column % PANEL_COLUMNS;
    int64_t work = column == first ? form_panel(evaluator, first) : 0;
    const double *panel = evaluator->dense_panel + (size_t)(column - first) * (size_t)(tape->dense_columns - first);
    for (int p = tape->hessian_start[j]; p < tape->hessian_start[j + 1]; p++) {
        int row = tape->dense_column[tape->hessian_row[p]];
        if (row >= 0) entries[p] += panel[row - first];
    }
    return work;
}

static bool multiply_out(Evaluator *evaluator, double *entries) {
    const Tape *tape = evaluator->tape;
    const double *weights = evaluator->weights, *gradients = evaluator->gradients;
    const int *variable = tape->variable;
    double *dense = evaluator->accumulator;
    if (tape->dense_columns > 0) fill_dense_gradients(evaluator);
    for (int j = 0; j < tape->n; j++) {
        int64_t work = 0;
        for (const Visit *visit = tape->visits + tape->visit_start[j], *end = tape->visits + tape->visit_start[j + 1];
             visit < end; visit++) {
            double weight = weights[visit->weight], pivot = gradients[visit->pivot];
            if (weight == 0 || pivot == 0) continue;
            Span tail = visit->tail;
            scatter(tail.count, weight * pivot, gradients + tail.start, variable + tail.start, dense);
            work += tail.count;
        }
        for (int p = tape->hessian_start[j]; p < tape->hessian_start[j + 1]; p++) {
            entries[p] = dense[tape->hessian_row[p]];
            dense[tape->hessian_row[p]] = 0;
        }
        if (tape->dense_columns > 0 && tape->dense_column[j] >= 0) work += add_dense_column(evaluator, j, entries);
        if (poll_stops(&evaluator->poll, work)) return false;
    }
    return true;
}

/* Keeps each pair's weight and two gradients, so that products outlast evaluations at other points. */
static void save_operator_part(Evaluator *evaluator) {
    const Tape *tape = evaluator->tape;
    double *next = evaluator->operator_gradients;
    for (int i = 0; i < tape->operator_pair_count; i++) {
        Pair pair = tape->operator_pairs[i];
        *next++ = evaluator->weights[pair.weight];
        for (int side = 0; side < 2; side++) {
            Span span = tape->gradient[side ? pair.right : pair.left];
            memcpy(next, evaluator->gradients + span.start, (size_t)span.count * sizeof *next);
            next += span.count;
        }
    }
}

static double sparse_dot(int count, const double *entries, const int *indices, const double *dense) {
    double total = 0;
    for (int i = 0; i < count; i++) total += entries[i] * dense[indices[i]];
    return total;
}

void add_operator_product(const Evaluator *evaluator, const double *vector, double *product) {
    const Tape *tape = evaluator->tape;
    const double *next = evaluator->operator_gradients;
    for (int i = 0; i < tape->operator_pair_count; i++) {
        Pair pair = tape->operator_pairs[i];
        Span left = tape->gradient[pair.left], right = tape->gradient[pair.right];
        const int *g_index = tape->variable + left.start, *h_index = tape->variable + right.start;
        const double weight = *next, *g = next + 1, *h = g + left.count;
        next = h + right.count;
        if (weight == 0) continue;
        scatter(left.count, weight * sparse_dot(right.count, h, h_index, vector), g, g_index, product);
        if (pair.crossed)
            scatter(right.count, weight * sparse_dot(left.count, g, g_index, vector), h, h_index, product);
    }
}

static bool form_hessian(Evaluator *evaluator, const double *x, double weight, const double *multipliers,
                         double *entries) {
    if (!evaluate_nodes(evaluator, x, KNOWS_GRADIENTS) || !find_weights(evaluator, weight, multipliers)) return false;
    save_operator_part(evaluator);
    return multiply_out(evaluator, entries);
}

bool evaluate_hessian(Evaluator *evaluator, const double *x, double weight, const double *multipliers,
                      double *entries) {
    const Tape *tape = evaluator->tape;
    int size = tape->hessian_start[tape->n];
    if (size == 0 && tape->operator_pair_count == 0) return true;
    if (!evaluator->constant_hessian || tape->operator_pair_count > 0)
        return form_hessian(evaluator, x, weight, multipliers, entries);
    if (!evaluator->knows_constant_hessian && !form_hessian(evaluator, x, 1, multipliers, evaluator->constant_hessian))
        return false;
    evaluator->knows_constant_hessian = true;
    for (int p = 0; p < size; p++) entries[p] = weight == 0 ? 0 : weight * evaluator->constant_hessian[p];
    return true;
}
