#include "builder.h"

#include <math.h>
#include <string.h>

#include "portable.h"

/* The table of recent nodes forgets the least recently used, so it stays in the cache and no input can flood it. */
enum { WAYS = 4, MAX_BUCKETS = 1 << 13 };
typedef struct Bucket {
    struct {
        uint32_t tag;
        int node;
    } way[WAYS];
} Bucket;

/* A longer sum is scaled as a whole, so that nested factors cost linear time. */
enum { MAX_SCALED_TERMS = 16, MAX_INTEGER_POWER = 16 };

void builder_start(Builder *builder, Job *job, int n, int m, size_t expected_nodes) {
    *builder = (Builder){.job = job, .n = n, .m = m, .node_count = n};
    int expected = expected_nodes < (1 << 24) ? (int)expected_nodes : 1 << 24;
    uint32_t buckets = 8;
    while (buckets < MAX_BUCKETS && buckets * WAYS < (uint32_t)expected) buckets *= 2;
    builder->bucket_mask = buckets - 1;
    builder->recent = JOB_ZEROS(job, Bucket, buckets);
    builder->rows = JOB_ZEROS(job, Row, m + 1);
    builder->node_capacity = job_capacity(job, ((int64_t)n + expected + 1) / 2, "operations");
    if (builder->node_capacity < n) job_capacity(job, n, "variables");
    builder->nodes = JOB_NEW(job, Node, builder->node_capacity);
    builder->op = JOB_NEW(job, uint8_t, builder->node_capacity);
    memset(builder->op, OP_VARIABLE, (size_t)n);
    builder_reserve_terms(builder, expected / 2 + 1);
    builder_grow_stack(builder);
}

void builder_grow_stack(Builder *builder) {
    if (builder->depth == builder->stack_capacity) {
        builder->stack_capacity = job_capacity(builder->job, builder->depth + 1, "levels of nesting");
        JOB_RESIZE(builder->job, builder->stack, builder->stack_capacity);
    }
    if (builder->pending_count == builder->pending_capacity) {
        builder->pending_capacity = job_capacity(builder->job, builder->pending_count + 1, "terms");
        JOB_RESIZE(builder->job, builder->pending, builder->pending_capacity);
    }
}

void builder_reserve_terms(Builder *builder, int64_t more) {
    if (builder->term_count + more <= builder->term_capacity) return;
    builder->term_capacity = job_capacity(builder->job, builder->term_count + more, "terms");
    JOB_RESIZE(builder->job, builder->term_node, builder->term_capacity);
    JOB_RESIZE(builder->job, builder->term_weight, builder->term_capacity);
}

/* Nodes and their sharing */

static inline uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word ^ word >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 29;
}

static inline uint64_t hash_node(Op op, Node node) {
    return mix(mix(to_bits(node.parameter) + op, (uint32_t)node.left), (uint32_t)node.right);
}

/* For a sum or a list, `terms` stands in for the terms that `node` does not have yet. */
static inline bool same_node(const Builder *builder, int known, Op op, Node node, const Term *terms) {
    Node other = builder->nodes[known];
    if (builder->op[known] != op || other.right != node.right || other.parameter != node.parameter) return false;
    if (!op_has_terms(op)) return other.left == node.left;
    for (int i = 0; i < node.right; i++)
        if (builder->term_node[other.left + i] != terms[i].node ||
            builder->term_weight[other.left + i] != terms[i].weight)
            return false;
    return true;
}

/* An empty way has the tag 0. */
static inline uint32_t tag_of(uint64_t hash) { return (uint32_t)(hash >> 32) | 1; }

ALWAYS_INLINE void remember(Bucket *bucket, int replaced, uint64_t hash, int node) {
    for (int way = WAYS - 1; way > 0; way--)
        if (way <= replaced) bucket->way[way] = bucket->way[way - 1];
    bucket->way[0].tag = tag_of(hash);
    bucket->way[0].node = node;
}

ALWAYS_INLINE int find(Builder *builder, uint64_t hash, Op op, Node node, const Term *terms) {
    Bucket *bucket = &builder->recent[hash & builder->bucket_mask];
    for (int way = 0; way < WAYS; way++) {
        int known = bucket->way[way].node;
        if (bucket->way[way].tag != tag_of(hash) || !same_node(builder, known, op, node, terms)) continue;
        remember(bucket, way, hash, known);
        return known;
    }
    return NO_NODE;
}

ALWAYS_INLINE int append(Builder *builder, uint64_t hash, Op op, Node node) {
    if (builder->node_count == builder->node_capacity) {
        builder->node_capacity = job_capacity(builder->job, builder->node_count + 1, "operations");
        JOB_RESIZE(builder->job, builder->nodes, builder->node_capacity);
        JOB_RESIZE(builder->job, builder->op, builder->node_capacity);
    }
    int index = builder->node_count++;
    builder->nodes[index] = node;
    builder->op[index] = (uint8_t)op;
    remember(&builder->recent[hash & builder->bucket_mask], WAYS - 1, hash, index);
    return index;
}

ALWAYS_INLINE int operator_node(Builder *builder, Op op, int left, int right, double parameter) {
    Node node = {left, right, parameter};
    uint64_t hash = hash_node(op, node);
    int known = find(builder, hash, op, node, NULL);
    return known != NO_NODE ? known : append(builder, hash, op, node);
}

static inline Span store_terms(Builder *builder, const Term *terms, int count) {
    builder_reserve_terms(builder, count);
    Span span = {builder->term_count, count};
    for (int i = 0; i < count; i++) {
        builder->term_node[span.start + i] = terms[i].node;
        builder->term_weight[span.start + i] = terms[i].weight;
    }
    builder->term_count += count;
    return span;
}

ALWAYS_INLINE int node_with_terms(Builder *builder, Op op, const Term *terms, int count, double parameter) {
    uint64_t hash = mix(1, to_bits(parameter));
    for (int i = 0; i < count; i++) hash = mix(hash + (uint32_t)terms[i].node, to_bits(terms[i].weight));
    Node node = {0, count, parameter};
    int known = find(builder, hash, op, node, terms);
    if (known != NO_NODE) return known;
    node.left = store_terms(builder, terms, count).start;
    return append(builder, hash, op, node);
}

static int sum_node(Builder *builder, const Term *terms, int count, double constant) {
    return node_with_terms(builder, OP_SUM, terms, count, constant);
}

static int node_of(Builder *builder, Term term) {
    if (term.node == NO_NODE) return sum_node(builder, NULL, 0, term.weight);
    return term.weight == 1 ? term.node : sum_node(builder, &term, 1, 0);
}

/* The stack */

static inline int top_count(const Builder *builder) {
    return builder->pending_count - builder->stack[builder->depth - 1].first;
}

ALWAYS_INLINE Term pop(Builder *builder) {
    int count = top_count(builder);
    Operand top = builder->stack[--builder->depth];
    builder->pending_count = top.first;
    if (count == 0) return (Term){NO_NODE, top.constant};
    if (count == 1 && top.constant == 0) return builder->pending[top.first];
    return (Term){sum_node(builder, builder->pending + top.first, count, top.constant), 1};
}

Term builder_pop(Builder *builder) { return pop(builder); }

static inline int pop_node(Builder *builder) {
    int count = top_count(builder);
    Operand top = builder->stack[--builder->depth];
    const Term *terms = builder->pending + top.first;
    builder->pending_count = top.first;
    if (count == 1 && top.constant == 0 && terms->weight == 1) return terms->node;
    return sum_node(builder, terms, count, top.constant);
}

static inline void push_node(Builder *builder, int node, double weight) {
    builder_push_constant(builder, 0);
    builder_add_term(builder, node, weight);
}

void builder_push_parameter(Builder *builder, int index) {
    push_node(builder, operator_node(builder, OP_PARAMETER, 0, 0, index), 1);
}

ALWAYS_INLINE void scale(Builder *builder, double factor) {
    Operand *top = &builder->stack[builder->depth - 1];
    int count = top_count(builder);
    if (factor == 0) {
        builder->pending_count = top->first;
        top->constant = 0;
    } else if (count == 1 && top->constant == 0) {
        builder->pending[top->first].weight *= factor;
    } else if (count == 0 || (count <= MAX_SCALED_TERMS && to_bits(factor) << 12 == 0 && isfinite(factor))) {
        /* Only a power of two is multiplied out. Another factor would round each term, and spoil a difference. */
        for (int i = top->first; i < builder->pending_count; i++) builder->pending[i].weight *= factor;
        top->constant *= factor;
    } else if (factor != 1) {
        push_node(builder, pop_node(builder), factor);
    }
}

void builder_scale(Builder *builder, double factor) { scale(builder, factor); }

void builder_pop_row(Builder *builder, int index, bool split) {
    Row *row = &builder->rows[index];
    int count = top_count(builder);
    Operand top = builder->stack[--builder->depth];
    Term *terms = builder->pending + top.first;
    builder->pending_count = top.first;
    if (split) {
        int others = 0;
        row->linear.start = builder->term_count;
        for (int i = 0; i < count; i++) {
            if (terms[i].node < builder->n) store_terms(builder, terms + i, 1);
            else terms[others++] = terms[i];
        }
        row->linear.count = count - others;
        count = others;
    }
    row->expression = store_terms(builder, terms, count);
    row->constant = top.constant;
}

/* Operators. One that fails on constants is not folded: it may lie in an untaken branch, or else must be shown. */

static void apply_unary(Builder *builder, Op op, double parameter) {
    if (top_count(builder) == 0) {
        double *constant = &builder->stack[builder->depth - 1].constant, value, first, second;
        unary_evaluate(op, &(UnaryBatch){1, &(int){0}, constant, &parameter, &value, &first, &second});
        if (isfinite(value)) {
            *constant = value;
            return;
        }
    }
    push_node(builder, operator_node(builder, op, pop_node(builder), 0, parameter), 1);
}

/* One call gives the sine and cosine of a - b and of b - a, as in the flows at both ends of a power line. */
static void apply_sine_or_cosine(Builder *builder, Op op) {
    double sign = 1;
    Term *terms = builder->pending + builder->stack[builder->depth - 1].first;
    int count = top_count(builder);
    if (count == 0) {
        apply_unary(builder, op, 0);
        return;
    }
    if (count == 2 && terms[0].node > terms[1].node) {
        Term first = terms[0];
        terms[0] = terms[1], terms[1] = first;
    }
    if (count <= 2 && terms[0].weight < 0) {
        builder_scale(builder, -1);
        sign = op == OP_SIN ? -1 : 1;
    }
    Node node = {pop_node(builder), 0, 0};
    Op other = op == OP_SIN ? OP_COS : OP_SIN;
    int twin = find(builder, hash_node(other, node), other, node, NULL);
    if (twin != NO_NODE) op = op == OP_SIN ? OP_TWIN_SIN : OP_TWIN_COS, node.right = twin;
    push_node(builder, operator_node(builder, op, node.left, node.right, 0), sign);
}

static void push_product(Builder *builder, Term left, Term right) {
    double weight = left.weight * right.weight;
    if (!(fabs(weight) > 1e-100 && fabs(weight) < 1e100)) {
        /* The factors may be there to keep the product in range. */
        left.node = node_of(builder, left), right.node = node_of(builder, right), weight = 1;
    }
    int low = left.node < right.node ? left.node : right.node, high = left.node + right.node - low;
    int node =
        low == high ? operator_node(builder, OP_SQUARE, low, 0, 0) : operator_node(builder, OP_MULTIPLY, low, high, 0);
    push_node(builder, node, weight);
}

void builder_multiply(Builder *builder) {
    Operand *left = &builder->stack[builder->depth - 2], *right = left + 1;
    if (left->first == right->first) {
        double factor = left->constant;
        *left = *right;
        builder->depth--;
        scale(builder, factor);
    } else if (right->first == builder->pending_count) {
        builder->depth--;
        builder_scale(builder, right->constant);
    } else {
        Term second = pop(builder);
        push_product(builder, pop(builder), second);
    }
}

static void apply_divide(Builder *builder) {
    Operand *left = &builder->stack[builder->depth - 2], *right = left + 1;
    if (left->first == builder->pending_count && right->constant != 0) {
        left->constant /= right->constant;
        builder->depth--;
        return;
    }
    apply_unary(builder, OP_RECIPROCAL, 0);
    builder_multiply(builder);
}

static void apply_square(Builder *builder) {
    if (top_count(builder) == 0) {
        apply_unary(builder, OP_SQUARE, 0);
        return;
    }
    Term base = pop(builder);
    push_product(builder, base, base);
}

static void apply_constant_power(Builder *builder, double exponent) {
    if (exponent == 2) {
        apply_square(builder);
    } else if (exponent == 0) {
        builder_scale(builder, 0);
        builder->stack[builder->depth - 1].constant = 1;
    } else if (exponent != 1) {
        bool small_integer = fabs(exponent) <= MAX_INTEGER_POWER && exponent == (int)exponent;
        Op op = top_count(builder) == 0 ? OP_REAL_POWER
                : exponent == 3         ? OP_CUBE
                : exponent == 0.5       ? OP_SQRT
                : exponent == -1        ? OP_RECIPROCAL
                : small_integer         ? OP_INTEGER_POWER
                                        : OP_REAL_POWER;
        apply_unary(builder, op, op == OP_INTEGER_POWER || op == OP_REAL_POWER ? exponent : 0);
    }
}

static void apply_power(Builder *builder) {
    Operand *left = &builder->stack[builder->depth - 2], *right = left + 1;
    if (right->first == builder->pending_count) {
        builder->depth--;
        apply_constant_power(builder, right->constant);
    } else if (left->first == right->first) {
        double base = left->constant;
        *left = *right;
        builder->depth--;
        apply_unary(builder, OP_EXPONENTIAL, base);
    } else {
        int exponent = pop_node(builder);
        push_node(builder, operator_node(builder, OP_POWER, pop_node(builder), exponent, 0), 1);
    }
}

static Term binary_term(Builder *builder, Op op, Term left, Term right) {
    if (left.node == NO_NODE && right.node == NO_NODE) {
        double value = binary_value(op, left.weight, right.weight);
        if (isfinite(value)) return (Term){NO_NODE, value};
    }
    int first = node_of(builder, left), second = node_of(builder, right);
    return (Term){operator_node(builder, op, first, second, 0), 1};
}

static void push_choice(Builder *builder, Term condition, Term yes, Term no) {
    if (condition.node == NO_NODE && !isnan(condition.weight)) {
        builder_push(builder, condition.weight != 0 ? yes : no);
        return;
    }
    Term negation = {operator_node(builder, OP_NOT, node_of(builder, condition), 0, 0), 1};
    builder_push(builder, binary_term(builder, OP_GATE, condition, yes));
    if (no.node == NO_NODE && no.weight == 0) return;
    builder_push(builder, binary_term(builder, OP_GATE, negation, no));
    builder_add(builder);
}

static void apply_binary(Builder *builder, Op op) {
    Term right = builder_pop(builder), left = builder_pop(builder);
    double idle = op == OP_MAXIMUM ? -INFINITY : INFINITY; /* as in a clip that has only one side */
    if (op == OP_WHERE) push_choice(builder, builder_pop(builder), left, right);
    else if (op_is_extremum(op) && right.node == NO_NODE && right.weight == idle) builder_push(builder, left);
    else if (op_is_extremum(op) && left.node == NO_NODE && left.weight == idle) builder_push(builder, right);
    else builder_push(builder, binary_term(builder, op, left, right));
}

void builder_apply_to_list(Builder *builder, Op op, int parameter, int count) {
    Term *arguments = JOB_RESIZE(builder->job, builder->list, count);
    for (int i = count - 1; i >= 0; i--) arguments[i] = (Term){pop_node(builder), 1};
    push_node(builder, node_with_terms(builder, op, arguments, count, parameter), 1);
}

void builder_apply(Builder *builder, Op op) {
    switch (op) {
    case OP_MULTIPLY: builder_multiply(builder); break;
    case OP_DIVIDE: apply_divide(builder); break;
    case OP_POWER: apply_power(builder); break;
    case OP_SQUARE: apply_square(builder); break;
    case OP_SIN:
    case OP_COS: apply_sine_or_cosine(builder, op); break;
    default:
        if (op_is_unary(op)) apply_unary(builder, op, 0);
        else apply_binary(builder, op);
    }
}
