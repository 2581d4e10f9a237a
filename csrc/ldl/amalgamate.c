/* Merges nodes of the elimination tree while the explicit zeros cost less than the fronts that they save. */
#include "plan.h"

/* Rough processor cycles, for one factorisation and its solves. */
static const float FRONT_COST = 300, STORED_ENTRY_COST = 4, PASSED_ENTRY_COST = 4, FLOP_COST = 0.125f;

/* A group of nodes is known by its highest. */
typedef struct {
    int pivots, border;
    float waste; /* the cost of its explicit zeros */
    int merged_into, first_child, next_sibling;
} Group;

static inline float padding_cost(const Group *group, int extra_rows) {
    float pivots = (float) group->pivots, extra = (float) extra_rows;
    return pivots * extra * (STORED_ENTRY_COST + FLOP_COST * (pivots + 2 * (float) group->border + extra));
}

static inline float separate_cost(const Group *group) {
    return FRONT_COST + PASSED_ENTRY_COST / 2 * (float) group->border * (float) group->border;
}

/* Puts `from` before the pivots of `into`, with a common border of this size, if that pays or is `forced`. */
static inline bool merge(Group *groups, int from, int into, int border, bool forced) {
    Group *source = &groups[from], *target = &groups[into];
    float added = padding_cost(source, target->pivots + border - source->border) +
                  padding_cost(target, border - target->border);
    float waste = source->waste + target->waste + added;
    if (!forced && added > 0 && waste > separate_cost(source)) return false;
    source->merged_into = into;
    target->pivots += source->pivots;
    target->border = border;
    target->waste = waste;
    return true;
}

/* Siblings merge too, or an arrow-shaped matrix would have a front for each unknown. Their borders lie within the
   parent's column, which has `room` rows. */
static void merge_siblings(Group *groups, int first, int room) {
    int open = NONE;
    for (int child = first; child != NONE; child = groups[child].next_sibling) {
        if (groups[child].merged_into != NONE) continue;
        if (open != NONE) merge(groups, open, child, SMALLER(room, groups[open].border + groups[child].border), false);
        open = child;
    }
}

static void merge_children(Group *groups, int node, int partner) {
    int first = groups[node].first_child, border = groups[node].border, widest = first;
    for (int child = first; child != NONE; child = groups[child].next_sibling)
        if (groups[child].border >= groups[widest].border) widest = child;
    if (partner != NONE) widest = partner;
    merge(groups, widest, node, border, partner != NONE);
    if (groups[first].next_sibling == NONE) return;
    for (int child = first; child != NONE; child = groups[child].next_sibling)
        if (child != widest) merge(groups, child, node, border, false);
    merge_siblings(groups, first, border + 1);
}

int amalgamate(const Tree *tree, const int *partner, int *front_of, int *parent) {
    int size = tree->size, first_root = NONE, count = 0;
    Group *groups = NEW(Group, size);
    int *work = NEW_ZEROS(int, 3 * (size_t) size);
    if (!groups || !work) {
        free(groups);
        free(work);
        return NONE;
    }
    for (int j = size - 1; j >= 0; j--) {
        int *first = tree->parent[j] == NONE ? &first_root : &groups[tree->parent[j]].first_child;
        groups[j] = (Group) {1, tree->below[j], 0, NONE, NONE, *first};
        *first = j;
    }
    for (int j = 0; j < size; j++) {
        if (groups[j].first_child == NONE) continue;
        bool paired = partner && partner[tree->order[j - 1]] == tree->order[j];
        merge_children(groups, j, paired ? j - 1 : NONE);
    }
    merge_siblings(groups, first_root, 0);

    for (int j = 0; j < size; j++) count += groups[j].merged_into == NONE;
    int *above = work, *position = work + count;
    for (int j = size - 1, front = count; j >= 0; j--) {
        if (groups[j].merged_into != NONE) {
            front_of[j] = front_of[groups[j].merged_into];
        } else {
            front_of[j] = --front;
            above[front] = tree->parent[j] == NONE ? NONE : front_of[tree->parent[j]];
        }
    }
    postorder_positions(count, above, position, position + count);
    for (int f = 0; f < count; f++) parent[position[f]] = above[f] == NONE ? NONE : position[above[f]];
    for (int j = 0; j < size; j++) front_of[j] = position[front_of[j]];
    free(groups);
    free(work);
    return count;
}
