#include "ldl_driver.h"

#include <math.h>

#include "ldl/scaling.h"

static bool present[MOST_UNKNOWNS * MOST_UNKNOWNS];
static double square[MOST_UNKNOWNS * MOST_UNKNOWNS], values[MOST_ENTRIES];
static int column_start[MOST_UNKNOWNS + 1], row_index[MOST_ENTRIES];
static int last_order[MOST_UNKNOWNS], last_partner[MOST_UNKNOWNS];
static Pattern pattern = {0, column_start, row_index};

void begin_matrix(int size) {
    pattern.size = size;
    memset(present, 0, (size_t) size * size);
    for (int j = 0; j < size; j++) set_entry(j, j, 0);
}

void set_entry(int row, int column, double value) {
    int slot = SMALLER(row, column) * pattern.size + LARGER(row, column);
    present[slot] = true;
    square[slot] = value;
}

void end_matrix(void) {
    for (int j = 0, count = 0; j < pattern.size; column_start[++j] = count)
        for (int i = j; i < pattern.size; i++)
            if (present[j * pattern.size + i]) row_index[count] = i, values[count++] = square[j * pattern.size + i];
}

/* C -= A Bᵀ, which is all that the kernels ask of BLAS. */
static void plain_gemm(char *a_mode, char *b_mode, int *rows, int *columns, int *depth, double *alpha, double *a,
                       int *a_stride, double *b, int *b_stride, double *beta, double *c, int *c_stride) {
    REQUIRE(*a_mode == 'N' && *b_mode == 'T' && *alpha == -1 && *beta == 1);
    for (int j = 0; j < *columns; j++)
        for (int t = 0; t < *depth; t++)
            for (int i = 0; i < *rows; i++) c[j * *c_stride + i] -= a[t * *a_stride + i] * b[t * *b_stride + j];
}

static void check_tree(const Tree *tree) {
    bool seen[MOST_UNKNOWNS] = {false};
    for (int j = 0; j < tree->size; j++) {
        REQUIRE(!seen[tree->order[j]]);
        seen[tree->order[j]] = true;
        REQUIRE(tree->parent[j] == NONE ? tree->below[j] == 0 : tree->parent[j] > j && tree->below[j] > 0);
        REQUIRE(tree->parent[j] == NONE || tree->below[j] <= tree->below[tree->parent[j]] + 1);
    }
}

static LdlStatus analyse(Settings settings, Plan *plan) {
    static int start[MOST_UNKNOWNS + 1], neighbours[2 * MOST_ENTRIES];
    int order[MOST_UNKNOWNS], parent[MOST_UNKNOWNS], below[MOST_UNKNOWNS];
    Graph graph = {0, start, neighbours};
    Tree tree = {.order = order, .parent = parent, .below = below};
    LdlStatus status = LDL_DONE;
    if (settings.method == ONE_FRONT) return build_plan(pattern, NULL, settings.primal, NULL, settings.poll, plan);
    graph_of_pattern(pattern, &graph);
    for (int j = 0; j < pattern.size; j++) order[j] = settings.method == LAST_PIVOTS ? last_order[j] : j;
    if (settings.method == MINIMUM_DEGREE) status = order_by_minimum_degree(&graph, NULL, settings.poll, order);
    if (status == LDL_DONE) status = build_tree(&graph, settings.poll, &tree);
    if (status != LDL_DONE) return status;
    check_tree(&tree);
    const int *partner = settings.method == LAST_PIVOTS ? last_partner : NULL;
    return build_plan(pattern, &tree, settings.primal, partner, settings.poll, plan);
}

static void factorize(Settings settings, Factor *factor, Outcome *outcome) {
    double scale[MOST_UNKNOWNS], target[MOST_UNKNOWNS], residual[MOST_UNKNOWNS];
    bool saddle = has_dual_diagonal(pattern, values, settings.primal);
    Request request = {
        .values = values,
        .scale = scale,
        .pivoting = {settings.threshold, 1e-20, settings.most_negative == 0, plain_gemm},
        .most_negative = settings.most_negative,
        .spare_negative = settings.most_negative - (saddle ? pattern.size - settings.primal : 0),
        .budget = 1,
        .spare_flops = INFINITY,
        .most_bytes = INFINITY,
        .poll = settings.poll,
    };
    outcome->status = LDL_TOO_NEGATIVE;
    if (settings.most_negative > 0) scale_by_entries(pattern, values, scale);
    else if (!scale_by_diagonal(pattern, values, scale)) return;
    outcome->status = factorize_fronts(factor, &request);
    outcome->tally = factor->tally;
    outcome->lanes = factor->lane_count;
    if (outcome->status != LDL_DONE) return;
    read_pivot_order(factor, last_order, last_partner);
    for (int j = 0; j < pattern.size; j++)
        outcome->largest_inverse =
            fmax(outcome->largest_inverse, fabs(factor->diagonal[j]) + (factor->mate[j] ? fabs(factor->coupling[j]) : 0));
    for (int j = 0; j < pattern.size; j++) target[j] = (1 + j % 3) / scale[j];
    substitute_fronts(factor, target, outcome->solution);
    outcome->error = backward_error(pattern, values, scale, target, outcome->solution, residual);
}

Outcome factorize_and_solve(Settings settings) {
    Plan plan = {0};
    Factor factor = {0};
    Outcome outcome = {.status = analyse(settings, &plan)};
    if (outcome.status == LDL_DONE) outcome.status = create_factor(&plan, settings.threads, &factor);
    if (outcome.status == LDL_DONE) factorize(settings, &factor, &outcome);
    free_factor(&factor);
    free_plan(&plan);
    return outcome;
}
