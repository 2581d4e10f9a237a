/* Drops the nodes that no row needs, finds each node's base, and sorts the nodes into groups. */
#include <math.h>
#include <string.h>

#include "tape.h"

/* How a node is used. ACTIVE: by a path along which derivatives flow. */
enum { USED = 1, SHARED = 2, ACTIVE = 4 };
enum { SHORT_SUM = 16, NONLINEAR = 3, KEY_COUNT = 4 * OP_COUNT };
/* Ctrl-C and time limits are checked between groups. */
enum { MAX_GROUP = 1 << 12 };

typedef struct {
    int level, base; /* the base of a flat node is NO_NODE */
} Place;

typedef struct {
    Builder *builder;
    uint8_t *use, *degree, *kind;
    Place *place;
    Term *trail; /* the stack of `flatten` */
    int trail_capacity, level_count;
} Schedule;

static inline void note_use(uint8_t *use, int node, int active) {
    use[node] |= (uint8_t)((use[node] & USED) * SHARED | USED | active);
}

static void note_terms(Schedule *schedule, Span span, int active) {
    const int *nodes = schedule->builder->term_node + span.start;
    for (int i = 0; i < span.count; i++) note_use(schedule->use, nodes[i], active);
}

/* Returns whether there is a sum that `flatten` may merge into its user. */
static bool find_uses(Schedule *schedule) {
    const Builder *builder = schedule->builder;
    uint8_t *use = schedule->use;
    bool mergeable = false;
    for (int row = 0; row <= builder->m; row++) note_terms(schedule, builder->rows[row].expression, ACTIVE);
    for (int k = builder->node_count - 1; k >= builder->n; k--) {
        Op op = builder->op[k];
        if (!use[k] || op == OP_PARAMETER) continue;
        Node node = builder->nodes[k];
        int active = op_is_step(op) ? 0 : use[k] & ACTIVE;
        if (op_has_terms(op)) {
            mergeable |= !(use[k] & SHARED);
            note_terms(schedule, (Span){node.left, node.right}, active);
            continue;
        }
        note_use(use, node.left, SHARED | (op == OP_GATE ? 0 : active));
        if (op_is_twin(op)) note_use(use, node.right, SHARED);
        else if (!op_is_unary(op)) note_use(use, node.right, SHARED | active);
    }
    return mergeable;
}

static inline bool is_private_sum(const Schedule *schedule, int node) {
    return schedule->builder->op[node] == OP_SUM && !(schedule->use[node] & SHARED);
}

/* A chain of sums would have gradients of quadratic size. Only the last, short one keeps its factor outside. */
static bool merges(const Schedule *schedule, Term term) {
    if (!is_private_sum(schedule, term.node)) return false;
    Node sum = schedule->builder->nodes[term.node];
    if (fabs(term.weight) == 1 || sum.right > SHORT_SUM) return true;
    for (int i = 0; i < sum.right; i++)
        if (is_private_sum(schedule, schedule->builder->term_node[sum.left + i])) return true;
    return false;
}

static int stack_terms(Schedule *schedule, int depth, Span span, double factor) {
    const Builder *builder = schedule->builder;
    if (depth + span.count > schedule->trail_capacity) {
        schedule->trail_capacity = job_capacity(builder->job, depth + span.count, "terms");
        JOB_RESIZE(builder->job, schedule->trail, schedule->trail_capacity);
    }
    for (int i = span.start + span.count - 1; i >= span.start; i--)
        schedule->trail[depth++] = (Term){builder->term_node[i], factor * builder->term_weight[i]};
    return depth;
}

/* Writes a sum anew with the terms of the sums that only it uses. */
static Span flatten(Schedule *schedule, Span span, double *constant) {
    Builder *builder = schedule->builder;
    int i = span.start, end = span.start + span.count;
    while (i < end && !merges(schedule, (Term){builder->term_node[i], builder->term_weight[i]})) i++;
    if (i == end) return span;
    int start = builder->term_count;
    for (int depth = stack_terms(schedule, 0, span, 1); depth > 0;) {
        Term term = schedule->trail[--depth];
        if (merges(schedule, term)) {
            Node sum = builder->nodes[term.node];
            if (sum.parameter != 0) *constant += term.weight * sum.parameter;
            schedule->use[term.node] = 0;
            depth = stack_terms(schedule, depth, (Span){sum.left, sum.right}, term.weight);
        } else {
            builder_reserve_terms(builder, 1);
            builder->term_node[builder->term_count] = term.node;
            builder->term_weight[builder->term_count++] = term.weight;
        }
    }
    return (Span){start, builder->term_count - start};
}

static void flatten_all(Schedule *schedule) {
    Builder *builder = schedule->builder;
    for (Row *row = builder->rows; row <= builder->rows + builder->m; row++)
        row->expression = flatten(schedule, row->expression, &row->constant);
    for (int k = builder->node_count - 1; k >= builder->n; k--) {
        if (!schedule->use[k] || builder->op[k] != OP_SUM) continue;
        Node *sum = &builder->nodes[k];
        Span span = flatten(schedule, (Span){sum->left, sum->right}, &sum->parameter);
        sum->left = span.start, sum->right = span.count;
    }
}

/* Takes an argument into the place of `node`, which becomes its own base if two of them differ. */
static inline void include(Place *place, int node, Place argument) {
    if (argument.level >= place->level) place->level = argument.level + 1;
    if (argument.base != NO_NODE && argument.base != place->base)
        place->base = place->base == NO_NODE ? argument.base : node;
}

/* A degree of 0 is that of a node in which no variable appears. */
static inline int binary_degree(Op op, int left, int right) {
    if (op == OP_MULTIPLY) return left + right < NONLINEAR ? left + right : NONLINEAR;
    return left == 0 && (right == 0 || op == OP_GATE) ? right : NONLINEAR;
}

static void classify(Schedule *schedule, int k) {
    const Builder *builder = schedule->builder;
    const Place *places = schedule->place;
    const uint8_t *degrees = schedule->degree;
    Op op = builder->op[k];
    Node node = builder->nodes[k];
    Place place = {1, NO_NODE};
    int degree = 0;
    if (op_has_terms(op)) {
        for (const int *term = builder->term_node + node.left, *end = term + node.right; term < end; term++) {
            include(&place, k, places[*term]);
            if (degrees[*term] > degree) degree = degrees[*term];
        }
        if (op != OP_SUM && degree > 0) degree = NONLINEAR;
        if (op != OP_SUM && place.base != NO_NODE) place.base = k;
    } else if (op_is_unary(op)) {
        include(&place, k, places[node.left]);
        if (op_is_twin(op)) include(&place, k, (Place){places[node.right].level, NO_NODE});
        degree = binary_degree(op == OP_SQUARE ? OP_MULTIPLY : op, degrees[node.left], degrees[node.left]);
    } else if (op != OP_PARAMETER) {
        include(&place, k, (Place){places[node.left].level, op == OP_GATE ? NO_NODE : places[node.left].base});
        include(&place, k, places[node.right]);
        if (op != OP_MULTIPLY && !op_is_extremum(op) && place.base != NO_NODE) place.base = k;
        degree = binary_degree(op, degrees[node.left], degrees[node.right]);
    }
    if (op_is_step(op) || !(schedule->use[k] & ACTIVE)) place.base = NO_NODE;
    Kind kind = place.base == NO_NODE ? KIND_FLAT
                : place.base != k     ? KIND_SCALED
                : degree == 1         ? KIND_LINEAR
                                      : KIND_BASE;
    schedule->place[k] = place;
    schedule->degree[k] = (uint8_t)degree;
    schedule->kind[k] = (uint8_t)kind;
    if (place.level >= schedule->level_count) schedule->level_count = place.level + 1;
}

static int degree_of_rows(const Schedule *schedule, int first, int end) {
    const Builder *builder = schedule->builder;
    int degree = 0;
    for (const Row *row = builder->rows + first; row < builder->rows + end && degree < NONLINEAR; row++) {
        if (row->linear.count > 0 && degree == 0) degree = 1;
        for (int i = 0; i < row->expression.count; i++) {
            int term = schedule->degree[builder->term_node[row->expression.start + i]];
            if (term > degree) degree = term;
        }
    }
    return degree;
}

static inline int key_of(const Schedule *schedule, int k) { return 4 * schedule->builder->op[k] + schedule->kind[k]; }

static void to_starts(int *counts, int size, int first) {
    for (int i = 0; i < size; i++) {
        int count = counts[i];
        counts[i] = first;
        first += count;
    }
}

/* Returns the nodes in use by level and then by key, and sets `number` to the new number of each. */
static int *sort_nodes(const Schedule *schedule, Tape *tape, int *number) {
    const Builder *builder = schedule->builder;
    int n = builder->n, key_start[KEY_COUNT] = {0}, count = 0;
    int *level_start = JOB_ZEROS(builder->job, int, schedule->level_count);
    for (int k = n; k < builder->node_count; k++)
        if (schedule->use[k]) key_start[key_of(schedule, k)]++, level_start[schedule->place[k].level]++, count++;
    to_starts(key_start, KEY_COUNT, 0);
    to_starts(level_start, schedule->level_count, n);
    tape->node_count = n + count;
    int *by_key = number, *order = JOB_NEW(builder->job, int, tape->node_count);
    for (int k = n; k < builder->node_count; k++)
        if (schedule->use[k]) by_key[key_start[key_of(schedule, k)]++] = k;
    for (int i = 0; i < count; i++) order[level_start[schedule->place[by_key[i]].level]++] = by_key[i];
    for (int k = 0; k < n; k++) order[k] = k;
    for (int k = 0; k < tape->node_count; k++) number[order[k]] = k;
    job_free(builder->job, level_start);
    return order;
}

static void form_groups(const Schedule *schedule, Tape *tape, const int *order) {
    Job *job = schedule->builder->job;
    int capacity = 0;
    for (int k = tape->n; k < tape->node_count;) {
        int start = k, key = key_of(schedule, order[k]), level = schedule->place[order[k]].level;
        int end = tape->node_count - k > MAX_GROUP ? k + MAX_GROUP : tape->node_count;
        while (k < end && key_of(schedule, order[k]) == key && schedule->place[order[k]].level == level) k++;
        if (tape->group_count == capacity) {
            capacity = job_capacity(job, capacity + 1, "operations");
            JOB_RESIZE(job, tape->groups, capacity);
        }
        tape->groups[tape->group_count++] =
            (Group){start, k - start, (uint8_t)(key / 4), (uint8_t)(key % 4), k - start};
    }
    JOB_RESIZE(job, tape->groups, tape->group_count);
}

static void renumber_terms(Tape *tape, Span span, const int *number) {
    for (int *node = tape->term_node + span.start, *end = node + span.count; node < end; node++) *node = number[*node];
}

/* `order` is written over with the bases. */
static void write_nodes(const Schedule *schedule, Tape *tape, int *order, const int *number) {
    Builder *builder = schedule->builder;
    tape->term_node = JOB_RESIZE(builder->job, builder->term_node, builder->term_count);
    tape->term_weight = JOB_RESIZE(builder->job, builder->term_weight, builder->term_count);
    tape->left = JOB_ZEROS(builder->job, int, tape->node_count);
    tape->right = JOB_ZEROS(builder->job, int, tape->node_count);
    tape->parameter = JOB_ZEROS(builder->job, double, tape->node_count);
    tape->base = order;
    for (int k = tape->n; k < tape->node_count; k++) {
        int old = order[k], base = schedule->place[old].base;
        Node node = builder->nodes[old];
        if (op_has_terms(builder->op[old])) renumber_terms(tape, (Span){node.left, node.right}, number);
        else node.left = number[node.left], node.right = number[node.right];
        if (builder->op[old] == OP_LARGEST && node.right > tape->longest_list) tape->longest_list = node.right;
        tape->left[k] = node.left, tape->right[k] = node.right;
        if (node.parameter != 0) tape->parameter[k] = node.parameter; /* pages that stay 0 cost nothing */
        tape->base[k] = base == NO_NODE ? k : number[base];
    }
    tape->rows = builder->rows;
    for (int row = 0; row <= tape->m; row++) renumber_terms(tape, tape->rows[row].expression, number);
}

void schedule_nodes(Builder *builder, Tape *tape) {
    Job *job = builder->job;
    size_t count = (size_t)builder->node_count;
    uint8_t *bytes = JOB_ZEROS(job, uint8_t, 3 * count);
    Schedule schedule = {builder, bytes, bytes + count, bytes + 2 * count, JOB_NEW(job, Place, count), NULL, 0, 1};
    tape->n = builder->n, tape->m = builder->m, tape->parameter_count = builder->parameter_count;
    if (find_uses(&schedule)) flatten_all(&schedule);
    job_poll(job, builder->term_count);

    for (int k = 0; k < builder->n; k++) schedule.place[k] = (Place){0, k};
    memset(schedule.degree, 1, (size_t)builder->n);
    for (int k = builder->n; k < builder->node_count; k++)
        if (schedule.use[k]) classify(&schedule, k);
    tape->constraint_degree = degree_of_rows(&schedule, 0, tape->m);
    tape->objective_degree = degree_of_rows(&schedule, tape->m, tape->m + 1);
    job_poll(job, builder->node_count);

    int *number = JOB_NEW(job, int, count), *order = sort_nodes(&schedule, tape, number);
    form_groups(&schedule, tape, order);
    write_nodes(&schedule, tape, order, number);
    void *spent[] = {number, bytes, schedule.place, schedule.trail, builder->nodes, builder->op};
    for (size_t i = 0; i < sizeof spent / sizeof *spent; i++) job_free(job, spent[i]);
}
