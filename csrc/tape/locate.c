/* Traces a NaN or an infinity back to the operation that made it. */
#include <math.h>

#include "evaluator.h"

#define X(name, text) text,
static const char *const TEXTS[] = {OPERATORS(X)};
#undef X

typedef struct {
    Evaluator *evaluator;
    const double *x;
    Failure *failure;
    int *culprit; /* for each node, the one to blame for its failure, or NO_NODE */
} Search;

static int culprit_of_terms(const Search *search, Span terms) {
    const int *nodes = search->evaluator->tape->term_node + terms.start;
    for (int i = 0; i < terms.count; i++)
        if (search->culprit[nodes[i]] != NO_NODE) return search->culprit[nodes[i]];
    return NO_NODE;
}

static int culprit_of_arguments(const Search *search, Op op, int k) {
    const Tape *tape = search->evaluator->tape;
    int left = tape->left[k], right = tape->right[k];
    if (op_has_terms(op)) return culprit_of_terms(search, (Span){left, right});
    if (op == OP_PARAMETER) return NO_NODE;
    if (op_is_extremum(op) && search->failure->order > 0) return search->culprit[taken_argument(search->evaluator, k)];
    if (op == OP_GATE && search->evaluator->value[left] == 0) return NO_NODE;
    bool left_counts = op != OP_GATE || search->failure->order == 0;
    if (op_is_unary(op) || (left_counts && search->culprit[left] != NO_NODE)) return search->culprit[left];
    return search->culprit[right];
}

static bool has_finite_gradient(const Evaluator *evaluator, int k) {
    Span span = evaluator->tape->gradient[k];
    if (evaluator->tape->base[k] != k) return isfinite(evaluator->slope[k]);
    for (int p = span.start; p < span.start + span.count; p++)
        if (!isfinite(evaluator->gradients[p])) return false;
    return true;
}

static bool call_has_finite_curvature(const Evaluator *evaluator, int k) {
    int start = evaluator->tape->call_start[k], count = evaluator->tape->right[k];
    const char *flat = evaluator->tape->call_flat + start;
    for (int j = 0; j < count; j++)
        for (int i = 0; i <= j; i++)
            if (!flat[i] && !flat[j] && !isfinite(evaluator->call_numbers[start + second_index(count, i, j)]))
                return false;
    return true;
}

static bool has_finite_curvature(const Evaluator *evaluator, Op op, int k) {
    if (op == OP_CALL) return call_has_finite_curvature(evaluator, k);
    if (op_is_straight(op)) return true;
    int left = evaluator->tape->left[k], right = evaluator->tape->right[k];
    if (op_is_unary(op)) return isfinite(evaluator->second[k]) || evaluator->slope[left] == 0;
    Partials partials = binary_partials(op, evaluator->value[left], evaluator->value[right], evaluator->value[k]);
    bool left_moves = evaluator->slope[left] != 0, right_moves = evaluator->slope[right] != 0;
    return (!left_moves || isfinite(partials.left_left)) && (!right_moves || isfinite(partials.right_right)) &&
           (!left_moves || !right_moves || isfinite(partials.left_right));
}

static int culprit_of_node(const Search *search, Group group, int k) {
    const Evaluator *evaluator = search->evaluator;
    int order = search->failure->order;
    if (order == 0 ? isfinite(evaluator->value[k]) : group.kind == KIND_FLAT) return NO_NODE;
    int inherited = culprit_of_arguments(search, group.op, k);
    if (inherited != NO_NODE) return inherited;
    bool sound =
        order == 1 ? has_finite_gradient(evaluator, k) : order == 2 && has_finite_curvature(evaluator, group.op, k);
    return sound ? NO_NODE : k;
}

static void describe(const Search *search, int row, int k) {
    const Tape *tape = search->evaluator->tape;
    const double *value = search->evaluator->value;
    Failure *failure = search->failure;
    Op op = OP_VARIABLE;
    for (int g = 0; g < tape->group_count && tape->groups[g].start <= k; g++) op = tape->groups[g].op;
    failure->row = row;
    failure->text = TEXTS[op == OP_SUM && tape->right[k] == 0 ? OP_CONSTANT : op];
    failure->parameter = tape->parameter[k];
    if (op == OP_CALL) {
        failure->call_numbers = search->evaluator->call_numbers + tape->call_start[k];
        failure->call_flat = tape->call_flat + tape->call_start[k];
    } else if (!op_has_terms(op) && op != OP_VARIABLE) {
        failure->arguments[0] = value[tape->left[k]], failure->arguments[1] = value[tape->right[k]];
    }
}

static void search_orders(Job *job, void *argument) {
    Search *search = argument;
    Evaluator *evaluator = search->evaluator;
    const Tape *tape = evaluator->tape;
    Failure *failure = search->failure;
    search->culprit = JOB_NEW(job, int, tape->node_count);
    double *row_value = JOB_NEW(job, double, tape->m + 1);
    if (!evaluate_values(evaluator, search->x, row_value + tape->m, row_value) ||
        !evaluate_nodes(evaluator, search->x, KNOWS_GRADIENTS))
        job_stop(job, JOB_INTERRUPTED);
    for (failure->order = 0; failure->order <= 2; failure->order++) {
        for (int k = 0; k < tape->n; k++)
            search->culprit[k] = failure->order > 0 || isfinite(search->x[k]) ? NO_NODE : k;
        for (const Group *group = tape->groups; group < tape->groups + tape->group_count; group++)
            for (int k = group->start; k < group->start + group->count; k++)
                search->culprit[k] = culprit_of_node(search, *group, k);
        for (int i = 0; i <= tape->m; i++) {
            int row = i == 0 ? tape->m : i - 1, culprit = culprit_of_terms(search, tape->rows[row].expression);
            if (culprit == NO_NODE) culprit = culprit_of_terms(search, tape->rows[row].linear);
            if (culprit != NO_NODE) describe(search, row, culprit);
            else if (!isfinite(row_value[row])) failure->row = row, failure->text = TEXTS[OP_SUM];
            if (failure->row >= 0) return;
        }
    }
}

JobStatus locate_failure(Job *job, Evaluator *evaluator, const double *x, Failure *failure) {
    *failure = (Failure){.row = -1};
    return job_run(job, search_orders, &(Search){evaluator, x, failure, NULL});
}
