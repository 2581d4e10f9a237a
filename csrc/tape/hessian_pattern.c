/* Lists the entries of W, chooses how each is multiplied out, and finds the pattern of G' W G.
 *
 * There are 2 * node_count weights: that of g g' for each base, and then that of g h' + h g' for each binary node.
 * Those of a call's pairs of arguments follow, at the places of its second derivatives. */
#include <math.h>
#include <string.h>

#include "index_set.h"
#include "portable.h"
#include "tape.h"

/* A gradient shorter than DENSE_WIDTH is not worth a matrix product, which does DENSE_GAIN operations for the cost of
 * one with an index. */
enum { DENSE_WIDTH = 16, DENSE_GAIN = 12, DENSE_MIN_PAIRS = 4 };

/* A few long pairs make a sparse Hessian dense. Kept as an operator, each costs about one more iteration of conjugate
 * gradients. That is less robust than a factorisation, so the gain must be large.
 * Past MAX_PRODUCTS, a single pair would fill a gigabyte by the time it is factorised. */
enum { LONG_PRODUCTS = 50000, MAX_PRODUCTS = 50000000, WIDTH_PER_LONG_PAIR = 64 };

typedef struct {
    Job *job;
    Tape *tape;
    Pair *pairs;
    int pair_count;
    /* The pattern of the dense part: for each of its columns a set of `words` words, or NULL if it is full. */
    uint64_t *dense_bits;
    size_t words;
    int *dense_variable;
} Plan;

static inline int width(const Tape *tape, int node) { return tape->gradient[node].count; }

static inline int narrower_width(const Tape *tape, Pair pair) {
    return width(tape, pair.left) < width(tape, pair.right) ? width(tape, pair.left) : width(tape, pair.right);
}

static inline double products(const Tape *tape, Pair pair) {
    return (double)width(tape, pair.left) * width(tape, pair.right) * (pair.crossed ? 1 : 0.5);
}

static Pair *list_call_pairs(const Tape *tape, int k, uint8_t *curved, Pair *next) {
    const int *argument = tape->term_node + tape->left[k], count = tape->right[k];
    for (int j = 0; j < count; j++) {
        if (width(tape, argument[j]) == 0) continue;
        curved[tape->base[argument[j]]] = 1;
        for (int i = 0; i < j; i++) {
            int weight = 2 * tape->node_count + tape->call_start[k] + (int)second_index(count, i, j);
            if (width(tape, argument[i]) > 0)
                *next++ = (Pair){weight, tape->base[argument[i]], tape->base[argument[j]], true};
        }
    }
    return next;
}

static void list_pairs(Plan *plan) {
    const Tape *tape = plan->tape;
    uint8_t *curved = JOB_ZEROS(plan->job, uint8_t, tape->node_count);
    size_t room = 2 * (size_t)(tape->node_count - tape->n) + (size_t)tape->call_size;
    Pair *next = plan->pairs = JOB_NEW(plan->job, Pair, room);
    for (const Group *group = tape->groups; group < tape->groups + tape->group_count; group++) {
        Op op = group->op;
        if (group->kind == KIND_FLAT || op_is_straight(op)) continue;
        for (int k = group->start; k < group->start + group->count; k++) {
            if (op == OP_CALL) {
                next = list_call_pairs(tape, k, curved, next);
                continue;
            }
            int left = tape->base[tape->left[k]];
            if (op_is_unary(op)) {
                curved[left] = 1;
                continue;
            }
            int right = tape->base[tape->right[k]];
            if (op != OP_MULTIPLY) curved[left] = curved[right] = 1;
            if (width(tape, left) == 0 || width(tape, right) == 0) continue;
            if (group->kind == KIND_SCALED) curved[left] = 1;
            else *next++ = (Pair){tape->node_count + k, left, right, true};
        }
    }
    plan->pair_count = (int)(next - plan->pairs);
    size_t count = (size_t)plan->pair_count;
    for (int k = 0; k < tape->node_count; k++) count += curved[k];
    job_capacity(plan->job, (int64_t)count, "second derivatives");
    JOB_RESIZE(plan->job, plan->pairs, count);
    for (int k = 0; k < tape->node_count; k++)
        if (curved[k] && width(tape, k) > 0) plan->pairs[plan->pair_count++] = (Pair){k, k, k, false};
    job_free(plan->job, curved);
}

/* Moves the pairs with at least this width and this many products to a list of their own. */
static Pair *take_pairs(Plan *plan, int least_width, double least_products, int *count) {
    Pair *taken = JOB_NEW(plan->job, Pair, plan->pair_count);
    int kept = 0;
    for (int i = 0; i < plan->pair_count; i++) {
        Pair pair = plan->pairs[i];
        if (narrower_width(plan->tape, pair) >= least_width && products(plan->tape, pair) >= least_products)
            taken[(*count)++] = pair;
        else plan->pairs[kept++] = pair;
    }
    plan->pair_count = kept;
    return JOB_RESIZE(plan->job, taken, *count);
}

static int widest_pair(const Plan *plan) {
    int widest = 0;
    for (int i = 0; i < plan->pair_count; i++)
        if (narrower_width(plan->tape, plan->pairs[i]) > widest) widest = narrower_width(plan->tape, plan->pairs[i]);
    return widest;
}

static void choose_operator_part(Plan *plan) {
    Tape *tape = plan->tape;
    double longest = 0, others = 0, long_pairs = 0;
    for (const Pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        double count = products(tape, *pair);
        if (count >= LONG_PRODUCTS) long_pairs++, longest = fmax(longest, count);
        else others += count;
    }
    if (long_pairs == 0) return;
    bool pays = WIDTH_PER_LONG_PAIR * long_pairs <= sqrt(2 * longest) && 4 * others <= longest;
    tape->operator_pairs = take_pairs(plan, 0, pays ? LONG_PRODUCTS : MAX_PRODUCTS, &tape->operator_pair_count);
    for (const Pair *pair = tape->operator_pairs; pair < tape->operator_pairs + tape->operator_pair_count; pair++)
        tape->operator_size += (int64_t)width(tape, pair->left) + width(tape, pair->right);
}

static void join_dense_patterns(Plan *plan, Span columns, Span rows, uint64_t *row_bits) {
    const Tape *tape = plan->tape;
    memset(row_bits, 0, plan->words * sizeof *row_bits);
    for (int p = rows.start; p < rows.start + rows.count; p++) {
        int row = tape->dense_column[tape->variable[p]];
        row_bits[row / 64] |= UINT64_C(1) << row % 64;
    }
    for (int p = columns.start; p < columns.start + columns.count; p++) {
        size_t column = (size_t)tape->dense_column[tape->variable[p]], words = plan->words;
        uint64_t *bits = plan->dense_bits + column * words;
        for (size_t word = column / 64; word < words; word++) bits[word] |= row_bits[word];
    }
    job_poll(plan->job, columns.count * (int64_t)plan->words);
}

static void find_dense_pattern(Plan *plan) {
    const Tape *tape = plan->tape;
    const Pair *end = tape->dense_pairs + tape->dense_pair_count;
    for (const Pair *pair = tape->dense_pairs; pair < end; pair++)
        if (narrower_width(tape, *pair) == tape->dense_columns) return;
    plan->words = (size_t)tape->dense_columns / 64 + 1;
    plan->dense_bits = job_zeros(plan->job, (size_t)tape->dense_columns, plan->words * sizeof(uint64_t));
    uint64_t *row_bits = JOB_NEW(plan->job, uint64_t, plan->words);
    for (const Pair *pair = tape->dense_pairs; pair < end; pair++) {
        join_dense_patterns(plan, tape->gradient[pair->left], tape->gradient[pair->right], row_bits);
        if (pair->crossed) join_dense_patterns(plan, tape->gradient[pair->right], tape->gradient[pair->left], row_bits);
    }
}

/* Makes the pairs of at least this width the dense part, if that is cheaper. */
static bool try_dense_part(Plan *plan, IndexSet *set, int least_width) {
    Job *job = plan->job;
    Tape *tape = plan->tape;
    int *row_after = JOB_ZEROS(job, int, tape->node_count), rows = 0, count = 0; /* a base's row + 1 */
    double sparse_cost = 0;
    for (const Pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        if (narrower_width(tape, *pair) < least_width) continue;
        sparse_cost += products(tape, *pair), count++;
        for (int side = 0; side < 2; side++) {
            int base = side ? pair->right : pair->left;
            if (row_after[base]) continue;
            row_after[base] = ++rows;
            index_set_add(set, tape->variable + tape->gradient[base].start, width(tape, base));
        }
    }
    int columns = set->count;
    index_set_drain(set, JOB_RESIZE(job, plan->dense_variable, columns));
    bool cheaper = count >= DENSE_MIN_PAIRS && 0.5 * rows * columns * columns <= DENSE_GAIN * sparse_cost;
    if (cheaper) {
        tape->dense_rows = rows, tape->dense_columns = columns;
        tape->dense_pairs = take_pairs(plan, least_width, 0, &tape->dense_pair_count);
        tape->dense_column = memset(JOB_NEW(job, int, tape->n), -1, (size_t)tape->n * sizeof(int));
        for (int column = 0; column < columns; column++) tape->dense_column[plan->dense_variable[column]] = column;
        find_dense_pattern(plan);
        tape->dense_base = JOB_NEW(job, int, rows);
        for (Pair *pair = tape->dense_pairs; pair < tape->dense_pairs + count; pair++) {
            int left = row_after[pair->left] - 1, right = row_after[pair->right] - 1;
            tape->dense_base[left] = pair->left, tape->dense_base[right] = pair->right;
            pair->left = left, pair->right = right;
        }
    }
    job_free(job, row_after);
    return cheaper;
}

/* Counts the visits of each column in `next`, or with `visits` writes them and moves `next` on. */
ALWAYS_INLINE void walk_visits(const Plan *plan, int *next, Visit *visits) {
    const Tape *tape = plan->tape;
    const int *variable = tape->variable;
    for (const Pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        Span left = tape->gradient[pair->left], right = tape->gradient[pair->right];
        int p = left.start, p_end = p + left.count, q = right.start, q_end = q + right.count;
        while (p < p_end && q < q_end) {
            int column = variable[p], other = variable[q];
            if (column <= other) {
                if (visits) visits[next[column]] = (Visit){pair->weight, p, {q, q_end - q}};
                next[column]++;
            }
            if (other <= column && pair->crossed) {
                if (visits) visits[next[other]] = (Visit){pair->weight, q, {p, p_end - p}};
                next[other]++;
            }
            p += column <= other, q += other <= column;
        }
        job_poll(plan->job, left.count + right.count);
    }
}

static void list_visits(Plan *plan) {
    Tape *tape = plan->tape;
    int *start = tape->visit_start = JOB_ZEROS(plan->job, int, tape->n + 1);
    walk_visits(plan, start + 1, NULL);
    int64_t total = 0;
    for (int j = 1; j <= tape->n; j++) {
        int count = start[j];
        start[j] = (int)total;
        total += count;
        if (total > JOB_MAX_COUNT) job_capacity(plan->job, total, "terms in its Hessian");
    }
    tape->visits = JOB_NEW(plan->job, Visit, total);
    walk_visits(plan, start + 1, tape->visits);
}

static void gather_dense_column(const Plan *plan, IndexSet *set, int column) {
    if (!plan->dense_bits) {
        index_set_add(set, plan->dense_variable + column, plan->tape->dense_columns - column);
        return;
    }
    const uint64_t *bits = plan->dense_bits + (size_t)column * plan->words;
    for (int row = column; row < plan->tape->dense_columns; row++)
        if (bits[row / 64] >> row % 64 & 1) index_set_add(set, plan->dense_variable + row, 1);
}

static void gather_column(const Plan *plan, IndexSet *set, int j) {
    const Tape *tape = plan->tape;
    if (tape->dense_columns > 0 && tape->dense_column[j] >= 0) gather_dense_column(plan, set, tape->dense_column[j]);
    int64_t work = set->count;
    int reach = 0; /* the longest run j, j + 1, ... among the tails: a band has many, and one of them covers the rest */
    for (int v = tape->visit_start[j]; v < tape->visit_start[j + 1] && set->count < tape->n - j; v++) {
        Span tail = tape->visits[v].tail;
        const int *rows = tape->variable + tail.start;
        if (rows[tail.count - 1] == j + tail.count - 1) reach = tail.count > reach ? tail.count : reach;
        else index_set_add(set, rows, tail.count), work += tail.count;
    }
    index_set_add(set, tape->variable + j, reach);
    job_poll(plan->job, work + reach);
}

static void find_columns(const Plan *plan, IndexSet *set) {
    Job *job = plan->job;
    Tape *tape = plan->tape;
    int64_t dense = plan->dense_bits ? 0 : (int64_t)tape->dense_columns * (tape->dense_columns + 1) / 2;
    int capacity = job_capacity(job, (dense + tape->visit_start[tape->n]) / 2, "Hessian entries"), size = 0;
    tape->hessian_start = JOB_NEW(job, int, tape->n + 1);
    tape->hessian_row = JOB_NEW(job, int, capacity);
    for (int j = 0; j < tape->n; j++) {
        tape->hessian_start[j] = size;
        gather_column(plan, set, j);
        size += set->count;
        if (size > capacity) {
            capacity = job_capacity(job, size, "Hessian entries");
            JOB_RESIZE(job, tape->hessian_row, capacity);
        }
        index_set_drain(set, tape->hessian_row + tape->hessian_start[j]);
    }
    tape->hessian_start[tape->n] = size;
    JOB_RESIZE(job, tape->hessian_row, size);
}

void find_hessian_pattern(Job *job, Tape *tape) {
    Plan plan = {.job = job, .tape = tape};
    IndexSet set = index_set_new(job, tape->n);
    list_pairs(&plan);
    choose_operator_part(&plan);
    int widest = widest_pair(&plan), least_width = widest / 8 > DENSE_WIDTH ? widest / 8 : DENSE_WIDTH;
    while (least_width <= widest && !try_dense_part(&plan, &set, least_width)) least_width *= 3;
    list_visits(&plan);
    job_free(job, plan.pairs);
    find_columns(&plan, &set);
}
