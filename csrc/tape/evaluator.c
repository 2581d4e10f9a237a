/* The workspace, the values and the first derivatives. */
#include "evaluator.h"

#include <string.h>

#include "portable.h"

Evaluator *evaluator_new(const Tape *tape, MatrixProduct multiply, Poll poll) {
    uint64_t nodes = (uint64_t)tape->node_count, rows = (uint64_t)tape->dense_rows,
             columns = (uint64_t)tape->dense_columns;
    uint64_t panel = columns < PANEL_COLUMNS ? columns : PANEL_COLUMNS, total = 0;
    bool constant = tape->objective_degree <= 2 && tape->constraint_degree <= 1;
    Evaluator layout = {.tape = tape, .multiply = multiply, .poll = poll};
    const struct {
        double **array;
        uint64_t size;
    } parts[] = {
        {&layout.value, nodes},
        {&layout.first, nodes},
        {&layout.second, nodes},
        {&layout.slope, nodes},
        {&layout.parameters, (uint64_t)tape->parameter_count},
        {&layout.gradients, (uint64_t)tape->gradient_size},
        {&layout.call_numbers, (uint64_t)tape->call_size},
        {&layout.list, (uint64_t)tape->longest_list},
        {&layout.weights, 2 * nodes + (uint64_t)tape->call_size},
        {&layout.accumulator, (uint64_t)tape->n},
        {&layout.constant_hessian, constant ? (uint64_t)tape->hessian_start[tape->n] : 0},
        {&layout.dense_gradients, rows * columns},
        {&layout.dense_weighted, rows * panel},
        {&layout.dense_panel, columns * panel},
        {&layout.operator_gradients, (uint64_t)tape->operator_size + (uint64_t)tape->operator_pair_count},
    };
    enum { PART_COUNT = sizeof parts / sizeof *parts };
    for (int i = 0; i < PART_COUNT; i++) total += parts[i].size;
    layout.bytes = sizeof layout + (size_t)total * sizeof(double);
    Evaluator *evaluator = total < SIZE_MAX / 16 ? pages_new(layout.bytes) : NULL;
    if (!evaluator) return NULL;
    double *next = (double *)(evaluator + 1);
    for (int i = 0; i < PART_COUNT; i++) {
        *parts[i].array = parts[i].size ? next : NULL;
        next += parts[i].size;
    }
    *evaluator = layout;
    for (int k = 0; k < tape->n; k++) layout.slope[k] = layout.gradients[k] = 1;
    return evaluator;
}

void evaluator_free(Evaluator *evaluator) {
    if (evaluator) pages_free(evaluator, evaluator->bytes);
}

void evaluator_set_parameters(Evaluator *evaluator, const double *parameters) {
    size_t bytes = (size_t)evaluator->tape->parameter_count * sizeof *parameters;
    if (bytes == 0 || memcmp(evaluator->parameters, parameters, bytes) == 0) return;
    memcpy(evaluator->parameters, parameters, bytes);
    evaluator->progress = KNOWS_NOTHING;
    evaluator->knows_linear_gradients = evaluator->knows_constant_hessian = false;
}

VECTORISED void add_run(int count, double factor, const double *restrict entries, double *restrict target) {
    for (int i = 0; i < count; i++) target[i] += factor * entries[i];
}

/* In blocks of four chains, which is faster than one chain and loses fewer digits. */
static double long_sum(int count, const int *nodes, const double *weights, const double *numbers) {
    double total = 0;
    int i = 0;
    while (i + 4 <= count) {
        double part[4] = {0};
        for (int end = count - i > 512 ? i + 512 : count; i + 4 <= end; i += 4)
            for (int lane = 0; lane < 4; lane++) part[lane] += weights[i + lane] * numbers[nodes[i + lane]];
        total += (part[0] + part[1]) + (part[2] + part[3]);
    }
    for (; i < count; i++) total += weights[i] * numbers[nodes[i]];
    return total;
}

static inline double weighted_sum(const Tape *tape, Span terms, const double *numbers) {
    const int *nodes = tape->term_node + terms.start;
    const double *weights = tape->term_weight + terms.start;
    if (terms.count >= 24) return long_sum(terms.count, nodes, weights, numbers);
    double total = 0;
    for (int i = 0; i < terms.count; i++) total += weights[i] * numbers[nodes[i]];
    return total;
}

VECTORISED static void multiply_nodes(int count, const int *restrict left, const int *restrict right,
                                      const double *restrict value, double *restrict product) {
    for (int i = 0; i < count; i++) product[i] = value[left[i]] * value[right[i]];
}

static void group_values(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    const int *left = tape->left, *right = tape->right, start = group.start, end = start + group.count;
    double *value = evaluator->value, *first = evaluator->first, *second = evaluator->second;
    if (group.op == OP_SUM) {
        for (int k = start; k < end; k++)
            value[k] = weighted_sum(tape, (Span){left[k], right[k]}, value) + tape->parameter[k];
    } else if (group.op == OP_MULTIPLY) {
        multiply_nodes(group.count, left + start, right + start, value, value + start);
    } else if (group.op == OP_LARGEST) {
        for (int k = start; k < end; k++) add_largest(evaluator, k);
    } else if (group.op == OP_PARAMETER) {
        for (int k = start; k < end; k++) value[k] = evaluator->parameters[(int)tape->parameter[k]];
    } else if (op_is_twin(group.op)) {
        double sign = group.op == OP_TWIN_COS ? 1 : -1;
        for (int k = start; k < end; k++)
            value[k] = sign * first[right[k]], first[k] = -sign * value[right[k]], second[k] = -value[k];
    } else if (op_is_unary(group.op)) {
        UnaryBatch batch = {.count = group.count, .index = left + start, .argument = value,
                            .parameter = tape->parameter + start,
                            .value = value + start, .first = first + start, .second = second + start};
        unary_evaluate(group.op, &batch);
    } else {
        for (int k = start; k < end; k++) value[k] = binary_value(group.op, value[left[k]], value[right[k]]);
    }
}

static void group_slopes(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    const int *left = tape->left, *right = tape->right, start = group.start, end = start + group.count;
    const double *value = evaluator->value, *first = evaluator->first;
    double *slope = evaluator->slope;
    if (group.op == OP_SUM)
        for (int k = start; k < end; k++) slope[k] = weighted_sum(tape, (Span){left[k], right[k]}, slope);
    else if (group.op == OP_MULTIPLY)
        for (int k = start; k < end; k++)
            slope[k] = value[right[k]] * slope[left[k]] + value[left[k]] * slope[right[k]];
    else if (op_is_extremum(group.op))
        for (int k = start; k < end; k++) slope[k] = slope[taken_argument(evaluator, k)];
    else
        for (int k = start; k < end; k++) slope[k] = first[k] * slope[left[k]];
}

/* Adds the gradient of a sum of the terms' nodes with these weights to a dense vector. Returns the work. */
ALWAYS_INLINE int64_t scatter_weighted(const Evaluator *evaluator, Span terms, const double *weights, double *dense) {
    const Tape *tape = evaluator->tape;
    int64_t work = 0;
    for (int i = 0; i < terms.count; i++) {
        int node = tape->term_node[terms.start + i];
        Span span = tape->gradient[node];
        double factor = weights[i] * evaluator->slope[node];
        const double *entries = evaluator->gradients + span.start;
        if (span.count == 1) dense[tape->variable[span.start]] += factor * *entries;
        else scatter(span.count, factor, entries, tape->variable + span.start, dense);
        work += span.count;
    }
    return work;
}

ALWAYS_INLINE int64_t scatter_terms(const Evaluator *evaluator, Span terms, double *dense) {
    return scatter_weighted(evaluator, terms, evaluator->tape->term_weight + terms.start, dense);
}

/* What is not taken is left out, since its gradient may be NaN. */
static int64_t scatter_largest(const Evaluator *evaluator, int k, double *dense) {
    const double *weights = largest_weights(evaluator, k);
    int64_t work = evaluator->tape->right[k];
    for (int i = 0; i < evaluator->tape->right[k]; i++)
        if (weights[i] != 0)
            work += scatter_weighted(evaluator, (Span){evaluator->tape->left[k] + i, 1}, weights + i, dense);
    return work;
}

/* A call is a sum too, with its derivatives as the weights. */
static bool sum_gradients(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    double *dense = evaluator->accumulator;
    if (group.op == OP_CALL && !make_calls(evaluator, group, true)) return false;
    for (int k = group.start; k < group.start + group.count; k++) {
        Span terms = {tape->left[k], tape->right[k]};
        const double *weights = group.op == OP_CALL ? evaluator->call_numbers + tape->call_start[k] + terms.count
                                                    : tape->term_weight + terms.start;
        int64_t work = group.op == OP_LARGEST ? scatter_largest(evaluator, k, dense)
                                              : scatter_weighted(evaluator, terms, weights, dense);
        for (int p = tape->gradient[k].start, end = p + tape->gradient[k].count; p < end; p++) {
            evaluator->gradients[p] = dense[tape->variable[p]];
            dense[tape->variable[p]] = 0;
        }
        if (poll_stops(&evaluator->poll, work)) return false;
    }
    return true;
}

/* The gradient of node k, whose pattern is the union of its arguments'. */
ALWAYS_INLINE void combine(Evaluator *evaluator, int k, double by_left, double by_right) {
    const Tape *tape = evaluator->tape;
    const int *variable = tape->variable;
    double *gradients = evaluator->gradients;
    Span left = tape->gradient[tape->left[k]], right = tape->gradient[tape->right[k]], own = tape->gradient[k];
    int p = left.start, p_end = p + left.count, q = right.start, q_end = q + right.count;
    by_left *= evaluator->slope[tape->left[k]], by_right *= evaluator->slope[tape->right[k]];
    if (own.count == 2 && left.count == 1 && right.count == 1) {
        int swapped = variable[p] > variable[q];
        gradients[own.start + swapped] = by_left * gradients[p];
        gradients[own.start + 1 - swapped] = by_right * gradients[q];
        return;
    }
    for (int i = own.start; i < own.start + own.count; i++) {
        double entry = 0;
        if (p < p_end && variable[p] == variable[i]) entry = by_left * gradients[p++];
        if (q < q_end && variable[q] == variable[i]) entry += by_right * gradients[q++];
        gradients[i] = entry;
    }
}

/* The gradient of node k, which is that of its argument `taken`, on a pattern that may be larger. */
static void copy_gradient(Evaluator *evaluator, int k, int taken) {
    const Tape *tape = evaluator->tape;
    double *gradients = evaluator->gradients, slope = evaluator->slope[taken];
    int p = tape->gradient[taken].start, p_end = p + tape->gradient[taken].count;
    for (int i = tape->gradient[k].start, end = i + tape->gradient[k].count; i < end; i++)
        gradients[i] = p < p_end && tape->variable[p] == tape->variable[i] ? slope * gradients[p++] : 0;
}

static void binary_gradients(Evaluator *evaluator, Group group) {
    const Tape *tape = evaluator->tape;
    const int *left = tape->left, *right = tape->right, start = group.start, end = start + group.count;
    const double *value = evaluator->value;
    if (group.op == OP_MULTIPLY) {
        for (int k = start; k < end; k++) combine(evaluator, k, value[right[k]], value[left[k]]);
    } else if (op_is_extremum(group.op)) {
        for (int k = start; k < end; k++) copy_gradient(evaluator, k, taken_argument(evaluator, k));
    } else if (group.op == OP_GATE) {
        for (int k = start; k < end; k++) {
            const double *inner = evaluator->gradients + tape->gradient[right[k]].start,
                         slope = evaluator->slope[right[k]];
            double *own = evaluator->gradients + tape->gradient[k].start;
            for (int i = 0; i < tape->gradient[k].count; i++) own[i] = value[left[k]] == 0 ? 0 : slope * inner[i];
        }
    } else {
        for (int k = start; k < end; k++) {
            Partials partials = binary_partials(group.op, value[left[k]], value[right[k]], value[k]);
            combine(evaluator, k, partials.left, partials.right);
        }
    }
}

static bool node_gradients(Evaluator *evaluator) {
    const Tape *tape = evaluator->tape;
    bool first_time = !evaluator->knows_linear_gradients;
    for (int g = 0; g < tape->group_count; g++) {
        Group group = tape->groups[g];
        if (group.kind == KIND_FLAT || (group.kind == KIND_LINEAR && !first_time)) continue;
        if (group.kind != KIND_SCALED && first_time)
            for (int k = group.start; k < group.start + group.count; k++) evaluator->slope[k] = 1;
        if (group.kind == KIND_SCALED) group_slopes(evaluator, group);
        else if (!op_has_terms(group.op)) binary_gradients(evaluator, group);
        else if (!sum_gradients(evaluator, group)) return false;
        if (poll_stops(&evaluator->poll, group.work)) return false;
    }
    evaluator->knows_linear_gradients = true;
    return true;
}

bool evaluate_nodes(Evaluator *evaluator, const double *x, Progress progress) {
    const Tape *tape = evaluator->tape;
    size_t bytes = (size_t)tape->n * sizeof *x;
    if (evaluator->progress == KNOWS_NOTHING || memcmp(evaluator->value, x, bytes) != 0) {
        evaluator->progress = KNOWS_NOTHING;
        memcpy(evaluator->value, x, bytes);
        for (int g = 0; g < tape->group_count; g++) {
            if (tape->groups[g].op != OP_CALL) group_values(evaluator, tape->groups[g]);
            else if (!make_calls(evaluator, tape->groups[g], false)) return false;
            if (poll_stops(&evaluator->poll, tape->groups[g].work)) return false;
        }
        evaluator->progress = KNOWS_VALUES;
    }
    if (evaluator->progress < progress) {
        if (!node_gradients(evaluator)) return false;
        evaluator->progress = KNOWS_GRADIENTS;
    }
    return true;
}

static inline double row_value(const Evaluator *evaluator, const Row *row) {
    const Tape *tape = evaluator->tape;
    return weighted_sum(tape, row->expression, evaluator->value) + row->constant +
           weighted_sum(tape, row->linear, evaluator->value);
}

bool evaluate_values(Evaluator *evaluator, const double *x, double *objective, double *constraints) {
    const Tape *tape = evaluator->tape;
    if (!evaluate_nodes(evaluator, x, KNOWS_VALUES)) return false;
    for (int i = 0; i < tape->m; i++) constraints[i] = row_value(evaluator, &tape->rows[i]);
    *objective = row_value(evaluator, &tape->rows[tape->m]);
    return true;
}

bool evaluate_derivatives(Evaluator *evaluator, const double *x, double *gradient, double *jacobian) {
    const Tape *tape = evaluator->tape;
    if (!evaluate_nodes(evaluator, x, KNOWS_GRADIENTS)) return false;
    const Row *objective = &tape->rows[tape->m];
    memset(gradient, 0, (size_t)tape->n * sizeof *gradient);
    for (int t = objective->linear.start; t < objective->linear.start + objective->linear.count; t++)
        gradient[tape->term_node[t]] += tape->term_weight[t];
    scatter_terms(evaluator, objective->expression, gradient);

    size_t size = (size_t)tape->jacobian_start[tape->m];
    if (size > 0) memcpy(jacobian, tape->jacobian_constant, size * sizeof *jacobian);
    double *dense = evaluator->accumulator;
    for (int i = 0; i < tape->m; i++) {
        if (tape->rows[i].expression.count == 0) continue;
        int64_t work = scatter_terms(evaluator, tape->rows[i].expression, dense);
        for (int p = tape->jacobian_start[i]; p < tape->jacobian_start[i + 1]; p++) {
            jacobian[p] += dense[tape->jacobian_column[p]];
            dense[tape->jacobian_column[p]] = 0;
        }
        if (poll_stops(&evaluator->poll, work)) return false;
    }
    return true;
}
