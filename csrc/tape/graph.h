/* Compiles a graph of flat arrays. algencan/expressions/graph.py describes the form. */
#ifndef ALGENCAN_TAPE_GRAPH_H
#define ALGENCAN_TAPE_GRAPH_H

#include "tape.h"

/* The arrays are the caller's and are only read. Their contents are checked. */
typedef struct {
    int n, m, node_count, argument_count;
    const uint8_t *op;
    const double *constant;
    const int *start; /* node k has the arguments start[k], ..., start[k + 1] - 1 */
    const int *argument;
    const double *weight;
    const int *roots; /* the m constraints, then the objective */
    int parameter_count, signature_count;
} Graph;

JobStatus graph_compile(Job *job, const Graph *graph, Tape **tape);

#endif
