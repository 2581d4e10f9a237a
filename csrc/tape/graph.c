/* Feeds a graph to the builder, depth first from each root, as if it were read from a file. */
#include "graph.h"

/* A node with several users is built once and then pushed as a term. */
enum { UNUSED, USED_ONCE, SHARED, BUILT };

typedef struct {
    int node, next; /* the argument to be visited */
} Frame;

typedef struct {
    const Graph *graph;
    Tape *tape;
    Builder builder;
    uint8_t *state;
    Term *built;
    Frame *frames;
    int capacity;
} Walk;

/* Returns -1 for any number. */
static int arity(Op op) {
    if (op <= OP_CALL) return op_has_terms(op) ? -1 : 0;
    return op == OP_WHERE ? 3 : op_is_unary(op) ? 1 : 2;
}

static void check_and_count(Job *job, const Graph *graph, uint8_t *state) {
    for (int row = 0; row <= graph->m; row++) {
        int root = graph->roots[row];
        if (root < 0 || root >= graph->node_count) job_refuse(job, "the root %d is not a node of the graph", root);
        state[root] += state[root] < SHARED;
    }
    for (int k = graph->node_count - 1; k >= 0; k--) {
        Op op = graph->op[k];
        int start = graph->start[k], end = graph->start[k + 1];
        if (op > OP_WHERE || (op == OP_VARIABLE) != (k < graph->n))
            job_refuse(job, "node %d can't have the operator %d", k, op);
        if (start < 0 || end < start || end > graph->argument_count || (arity(op) >= 0 && end - start != arity(op)))
            job_refuse(job, "node %d has the wrong number of arguments", k);
        int choices = op == OP_CALL ? graph->signature_count : graph->parameter_count;
        if ((op == OP_PARAMETER || op == OP_CALL) && !(graph->constant[k] >= 0 && graph->constant[k] < choices))
            job_refuse(job, "node %d is a parameter or a call that the graph does not have", k);
        if (op == OP_LARGEST && !(graph->constant[k] >= 1 && graph->constant[k] <= end - start))
            job_refuse(job, "node %d adds more entries than it has, or none", k);
        for (int i = start; i < end; i++) {
            int argument = graph->argument[i];
            if (argument < 0 || argument >= k)
                job_refuse(job, "node %d has the argument %d, which is not an earlier node", k, argument);
            state[argument] += state[k] != UNUSED && state[argument] < SHARED;
        }
    }
}

/* Pushes a node that needs no work, or else opens a frame for it. Returns the new depth. */
static int enter(Walk *walk, int node, int depth) {
    const Graph *graph = walk->graph;
    Op op = graph->op[node];
    if (op == OP_VARIABLE) builder_push(&walk->builder, (Term){node, 1});
    else if (op == OP_CONSTANT) builder_push_constant(&walk->builder, graph->constant[node]);
    else if (walk->state[node] == BUILT) builder_push(&walk->builder, walk->built[node]);
    else {
        if (depth == walk->capacity) {
            walk->capacity = job_capacity(walk->builder.job, depth + 1, "levels of nesting");
            JOB_RESIZE(walk->builder.job, walk->frames, walk->capacity);
        }
        if (op == OP_SUM) builder_push_constant(&walk->builder, graph->constant[node]);
        walk->frames[depth++] = (Frame){node, graph->start[node]};
    }
    return depth;
}

static void push_root(Walk *walk, int root) {
    const Graph *graph = walk->graph;
    Builder *builder = &walk->builder;
    for (int depth = enter(walk, root, 0); depth > 0;) {
        Frame *frame = &walk->frames[depth - 1];
        int node = frame->node;
        Op op = graph->op[node];
        if (op == OP_SUM && frame->next > graph->start[node]) {
            double weight = graph->weight[frame->next - 1];
            if (weight != 1) builder_scale(builder, weight);
            builder_add(builder);
        }
        if (frame->next < graph->start[node + 1]) {
            depth = enter(walk, graph->argument[frame->next++], depth);
            continue;
        }
        if (op == OP_PARAMETER) builder_push_parameter(builder, (int)graph->constant[node]);
        else if (!op_has_terms(op)) builder_apply(builder, op);
        else if (op != OP_SUM)
            builder_apply_to_list(builder, op, (int)graph->constant[node], frame->next - graph->start[node]);
        if (walk->state[node] == SHARED) {
            walk->state[node] = BUILT;
            builder_push(builder, walk->built[node] = builder_pop(builder));
        }
        depth--;
        job_poll(builder->job, 16);
    }
}

static void compile(Job *job, void *argument) {
    Walk *walk = argument;
    const Graph *graph = walk->graph;
    if (graph->n < 1 || graph->n > graph->node_count) job_refuse(job, "a graph must begin with at least one variable");
    job_capacity(job, graph->m, "constraints");
    pool_expect(&job->pool, 40 * ((size_t)graph->node_count + (size_t)graph->argument_count));
    walk->state = JOB_ZEROS(job, uint8_t, graph->node_count);
    walk->built = JOB_NEW(job, Term, graph->node_count);
    check_and_count(job, graph, walk->state);
    builder_start(&walk->builder, job, graph->n, graph->m, (size_t)(graph->node_count - graph->n));
    walk->builder.parameter_count = graph->parameter_count;
    for (int row = 0; row <= graph->m; row++) {
        push_root(walk, graph->roots[row]);
        builder_pop_row(&walk->builder, row, true);
    }
    job_free(job, walk->state);
    job_free(job, walk->built);
    walk->tape = tape_compile(&walk->builder);
}

JobStatus graph_compile(Job *job, const Graph *graph, Tape **tape) {
    Walk walk = {.graph = graph};
    JobStatus status = job_run(job, compile, &walk);
    *tape = walk.tape;
    return status;
}
