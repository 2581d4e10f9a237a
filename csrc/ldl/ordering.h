/* Fill-reducing orders, and what they cost. The caller owns every array. */
#ifndef LDL_ORDERING_H
#define LDL_ORDERING_H

#include "common.h"

/* Each edge is listed from both ends; there are no loops. */
typedef struct {
    int size;
    int *start, *neighbours;
} Graph;

/* The elimination tree. Nodes are positions in `order`, so a parent follows its children. */
typedef struct {
    int size;
    int *order;  /* the unknown that is eliminated at each position */
    int *parent; /* NONE at a root */
    int *below;  /* entries of the factor's column below the diagonal */
    double flops, entries;
} Tree;

/* Fills a graph with room for size + 1 starts and two neighbours for each entry off the diagonal. */
void graph_of_pattern(Pattern pattern, Graph *graph);

/* Approximate minimum degree. A node stands for `weights[node]` unknowns, or for one if `weights` is NULL. */
LdlStatus order_by_minimum_degree(const Graph *graph, const int *weights, Poll poll, int *order);

/* Completes a tree of which only `order` is filled in, and replaces that by an equivalent postorder. */
LdlStatus build_tree(const Graph *graph, Poll poll, Tree *tree);

/* Lists the nodes of a forest, in which parents have the higher numbers, with each subtree in one run.
   `work` holds `size` integers. */
void postorder_positions(int size, const int *parent, int *position, int *work);

#endif
