/* Copies a tape's nodes, which are in normal form already, to a builder in which the parameters are variables. */
#include "tape.h"

typedef struct {
    const Tape *tape;
    Tape *wide;
    Builder builder;
    int *number; /* of each node in the builder */
} Widening;

static Span copy_terms(Widening *widening, Span terms) {
    Builder *builder = &widening->builder;
    builder_reserve_terms(builder, terms.count);
    for (int t = terms.start; t < terms.start + terms.count; t++) {
        builder->term_node[builder->term_count] = widening->number[widening->tape->term_node[t]];
        builder->term_weight[builder->term_count++] = widening->tape->term_weight[t];
    }
    return (Span){builder->term_count - terms.count, terms.count};
}

static int copy_node(Widening *widening, Op op, int k) {
    const Tape *tape = widening->tape;
    Builder *builder = &widening->builder;
    Node node = {tape->left[k], tape->right[k], tape->parameter[k]};
    if (op == OP_PARAMETER) return tape->n + (int)node.parameter;
    if (op_has_terms(op)) node.left = copy_terms(widening, (Span){node.left, node.right}).start;
    else node.left = widening->number[node.left], node.right = widening->number[node.right];
    builder->op[builder->node_count] = (uint8_t)op;
    builder->nodes[builder->node_count] = node;
    return builder->node_count++;
}

static void widen(Job *job, void *argument) {
    Widening *widening = argument;
    const Tape *tape = widening->tape;
    Builder *builder = &widening->builder;
    builder_start(builder, job, tape->n + tape->parameter_count, tape->m, 0);
    builder->node_capacity = tape->node_count + tape->parameter_count;
    JOB_RESIZE(job, builder->nodes, builder->node_capacity);
    JOB_RESIZE(job, builder->op, builder->node_capacity);
    widening->number = JOB_NEW(job, int, tape->node_count);
    for (int k = 0; k < tape->n; k++) widening->number[k] = k;
    for (const Group *group = tape->groups; group < tape->groups + tape->group_count; group++)
        for (int k = group->start; k < group->start + group->count; k++)
            widening->number[k] = copy_node(widening, group->op, k);
    for (int i = 0; i <= tape->m; i++) {
        Row *row = &builder->rows[i];
        row->expression = copy_terms(widening, tape->rows[i].expression);
        row->linear = copy_terms(widening, tape->rows[i].linear);
        row->constant = tape->rows[i].constant;
    }
    job_free(job, widening->number);
    widening->wide = tape_compile(builder);
}

JobStatus tape_widen(Job *job, const Tape *tape, Tape **wide) {
    Widening widening = {.tape = tape};
    JobStatus status = job_run(job, widen, &widening);
    *wide = widening.wide;
    return status;
}
