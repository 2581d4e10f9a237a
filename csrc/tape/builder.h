/* A stack machine that turns expressions into a graph in normal form. Both front ends drive it.
 *
 * Constants are folded, chains of additions become one weighted sum, factors move out of products, and a
 * subexpression that was seen lately is shared. All its memory belongs to the job. */
#ifndef ALGENCAN_TAPE_BUILDER_H
#define ALGENCAN_TAPE_BUILDER_H

#include "job.h"
#include "operators.h"

/* weight * node, or the number `weight` if node is NO_NODE. */
typedef struct {
    int node;
    double weight;
} Term;
enum { NO_NODE = -1 };

typedef struct {
    int start, count;
} Span;

/* A sum has the terms left, ..., left + right - 1 and the constant `parameter`. A number is a sum of no terms.
 * Other lists of arguments are terms too, of weight 1. An OP_PARAMETER has its index as `parameter`. */
typedef struct {
    int left, right;
    double parameter;
} Node;

/* A constraint or the objective: a constant and two spans of terms, of which `linear` has variables only. */
typedef struct {
    Span expression, linear;
    double constant;
} Row;

/* An entry of the stack: a constant plus the pending terms from `first` up to those of the next entry. */
typedef struct {
    int first;
    double constant;
} Operand;

typedef struct {
    Job *job;
    int n, m, parameter_count;
    Row *rows; /* the m constraints, then the objective */
    /* Nodes in topological order; the first n are the variables. */
    int node_count, node_capacity;
    uint8_t *op;
    Node *nodes;
    int term_count, term_capacity;
    int *term_node;
    double *term_weight;
    int depth, stack_capacity, pending_count, pending_capacity;
    Operand *stack;
    Term *pending, *list;
    struct Bucket *recent;
    uint32_t bucket_mask;
} Builder;

/* `expected_nodes` only sizes the first allocations. */
void builder_start(Builder *builder, Job *job, int n, int m, size_t expected_nodes);
void builder_grow_stack(Builder *builder);
void builder_reserve_terms(Builder *builder, int64_t more);

static inline void builder_push_constant(Builder *builder, double constant) {
    if (builder->depth == builder->stack_capacity) builder_grow_stack(builder);
    builder->stack[builder->depth++] = (Operand){builder->pending_count, constant};
}

/* Adds a term to the top operand. */
static inline void builder_add_term(Builder *builder, int node, double weight) {
    if (builder->pending_count == builder->pending_capacity) builder_grow_stack(builder);
    builder->pending[builder->pending_count++] = (Term){node, weight};
}

static inline void builder_push(Builder *builder, Term term) {
    builder_push_constant(builder, term.node == NO_NODE ? term.weight : 0);
    if (term.node != NO_NODE) builder_add_term(builder, term.node, term.weight);
}

/* Pushes a number that each evaluator is given: it has no derivatives, and is not folded. */
void builder_push_parameter(Builder *builder, int index);

/* Replaces the two top operands by their sum. */
static inline void builder_add(Builder *builder) {
    builder->depth--;
    builder->stack[builder->depth - 1].constant += builder->stack[builder->depth].constant;
}

/* Multiplies the top operand by a number. A factor of 0 removes it, whether or not it can be evaluated. */
void builder_scale(Builder *builder, double factor);
/* Replaces the two top operands by their product. */
void builder_multiply(Builder *builder);
/* Replaces the operator's one, two or (OP_WHERE) three arguments by its result. */
void builder_apply(Builder *builder, Op op);
/* Replaces `count` arguments by a call with the signature `parameter`, or by the sum of that many of the largest. */
void builder_apply_to_list(Builder *builder, Op op, int parameter, int count);
/* Takes the top operand off, in a form that can be pushed any number of times. */
Term builder_pop(Builder *builder);
/* Takes the top operand off as the row's expression. With `split`, its variables become the row's linear part. */
void builder_pop_row(Builder *builder, int row, bool split);

#endif
