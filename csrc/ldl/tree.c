/* The elimination tree (Liu 1990) and the factor's column counts (Gilbert, Ng and Peyton 1994). */
#include <string.h>

#include "ordering.h"

void graph_of_pattern(Pattern pattern, Graph *graph) {
    int size = pattern.size, *start = graph->start;
    graph->size = size;
    memset(start, 0, ((size_t) size + 1) * sizeof(int));
    for (int j = 0; j < size; j++) {
        start[j] += pattern.column_start[j + 1] - pattern.column_start[j] - 1;
        for (int k = pattern.column_start[j] + 1; k < pattern.column_start[j + 1]; k++) start[pattern.row_index[k]]++;
    }
    for (int j = 0; j < size; j++) start[j + 1] += start[j];
    /* Lists fill from their ends, which leaves them ascending and `start` at their beginnings. */
    for (int j = size - 1; j >= 0; j--)
        for (int k = pattern.column_start[j + 1] - 1; k > pattern.column_start[j]; k--) {
            int i = pattern.row_index[k];
            graph->neighbours[--start[j]] = i;
            graph->neighbours[--start[i]] = j;
        }
}

void postorder_positions(int size, const int *parent, int *position, int *work) {
    int *room = work, end = size;
    for (int j = 0; j < size; j++) room[j] = 1;
    for (int j = 0; j < size; j++)
        if (parent[j] != NONE) room[parent[j]] += room[j];
    /* From the top down, `room` turns from a subtree's size into the end of its unassigned positions. */
    for (int j = size - 1; j >= 0; j--) {
        int *limit = parent[j] == NONE ? &end : &room[parent[j]];
        position[j] = *limit - 1;
        *limit -= room[j];
        room[j] = position[j];
    }
}

static void find_parents(const Graph *graph, const int *order, const int *place, int *parent, int *ancestor) {
    for (int j = 0; j < graph->size; j++) {
        parent[j] = ancestor[j] = NONE;
        for (int k = graph->start[order[j]]; k < graph->start[order[j] + 1]; k++)
            for (int i = place[graph->neighbours[k]]; i < j;) {
                int next = ancestor[i];
                ancestor[i] = j;
                if (next == NONE) {
                    parent[i] = j;
                    break;
                }
                i = next;
            }
    }
}

static int find_set(int *set, int node) {
    while (set[node] != node) node = set[node] = set[set[node]];
    return node;
}

/* A column's count is the number of row subtrees that hold it. Each subtree adds 1 at its leaves, and takes 1 away
   where consecutive leaves meet and above its root, so that sums over descendants give the counts. */
static void count_columns(const Graph *graph, const int *place, Tree *tree, int *work) {
    int size = graph->size, *count = tree->below;
    int *first = work, *set = first + size, *last_leaf = set + size;
    const int *parent = tree->parent;
    for (int j = 0; j < size; j++) first[j] = set[j] = j, last_leaf[j] = NONE;
    for (int j = 0; j < size; j++) {
        count[j] = first[j] == j;
        if (parent[j] != NONE) first[parent[j]] = SMALLER(first[parent[j]], first[j]);
    }
    for (int j = 0; j < size; j++) {
        int node = tree->order[j];
        for (int k = graph->start[node]; k < graph->start[node + 1]; k++) {
            int i = place[graph->neighbours[k]];
            if (i < j || last_leaf[i] >= first[j]) continue;
            count[j]++;
            if (last_leaf[i] != NONE) count[find_set(set, last_leaf[i])]--;
            last_leaf[i] = j;
        }
        if (parent[j] != NONE) count[parent[j]]--, set[j] = parent[j];
    }
    tree->flops = tree->entries = 0;
    for (int j = 0; j < size; j++) {
        if (parent[j] != NONE) count[parent[j]] += count[j];
        tree->entries += count[j];
        tree->flops += (double) count[j] * count[j];
        count[j]--;
    }
}

LdlStatus build_tree(const Graph *graph, Poll poll, Tree *tree) {
    int size = tree->size = graph->size;
    int *place = NEW_ZEROS(int, 4 * (size_t) size);
    if (!place) return LDL_NO_MEMORY;
    int *work = place + size, *parent = work + size, *position = parent + size;
    for (int j = 0; j < size; j++) place[tree->order[j]] = j;
    find_parents(graph, tree->order, place, parent, work);
    postorder_positions(size, parent, position, work);
    for (int j = 0; j < size; j++) tree->parent[position[j]] = parent[j] == NONE ? NONE : position[parent[j]];
    for (int node = 0; node < size; node++) tree->order[place[node] = position[place[node]]] = node;
    LdlStatus status = interrupted(poll) ? LDL_INTERRUPTED : LDL_DONE;
    if (status == LDL_DONE) count_columns(graph, place, tree, work);
    free(place);
    return status;
}
