#include "plan.h"

#include <string.h>

/* Scratch for building a plan. Rows and columns are positions in the final order. */
typedef struct {
    int *front_of, *place;
    int *row_start, *column, *source; /* the lower triangle by rows */
    int *next_entry;                  /* where each column's next entry goes */
    int *last_row;                    /* of each front so far */
} Scratch;

static void link_fronts(Plan *plan, const int *parent) {
    for (int f = plan->front_count - 1; f >= 0; f--) {
        PlannedFront *front = &plan->fronts[f];
        front->parent = parent[f];
        front->first_child = front->next_sibling = NONE;
        if (parent[f] == NONE) continue;
        front->next_sibling = plan->fronts[parent[f]].first_child;
        plan->fronts[parent[f]].first_child = f;
    }
}

/* Within a front, primal unknowns go first, to give the tiny dual diagonal its size. An order with pairs is kept. */
static void place_pivots(Plan *plan, const Tree *tree, int primal, const int *partner, Scratch *s) {
    int size = plan->size, *next = s->next_entry;
    for (int j = 0; j < size; j++) plan->fronts[s->front_of[j]].pivots++;
    for (int f = 0; f < plan->front_count; f++) {
        next[f] = plan->fronts[f].first_pivot;
        plan->fronts[f + 1].first_pivot = next[f] + plan->fronts[f].pivots;
    }
    int first_late = partner ? size : primal;
    for (int late = 0; late <= (first_late < size); late++)
        for (int j = 0; j < size; j++) {
            int unknown = tree->order[j];
            if ((unknown >= first_late) == late) plan->order[s->place[unknown] = next[s->front_of[j]]++] = unknown;
        }
    for (int f = 0; f < plan->front_count; f++)
        for (int j = plan->fronts[f].first_pivot; j < plan->fronts[f + 1].first_pivot; j++) {
            s->front_of[j] = f;
            plan->fronts[f].duals += plan->order[j] >= primal;
        }
}

static void sort_by_rows(Pattern pattern, Plan *plan, Scratch *s) {
    memset(s->row_start, 0, ((size_t) pattern.size + 1) * sizeof(int));
    memset(s->next_entry, 0, ((size_t) pattern.size + 1) * sizeof(int));
    for (int j = 0; j < pattern.size; j++)
        for (int k = pattern.column_start[j], a = s->place[j]; k < pattern.column_start[j + 1]; k++) {
            int b = s->place[pattern.row_index[k]];
            s->row_start[LARGER(a, b)]++;
            s->next_entry[SMALLER(a, b) + 1]++;
        }
    for (int j = 0; j < pattern.size; j++) {
        s->row_start[j + 1] += s->row_start[j];
        s->next_entry[j + 1] += s->next_entry[j];
    }
    for (int f = 0; f <= plan->front_count; f++)
        plan->fronts[f].first_entry = s->next_entry[plan->fronts[f].first_pivot];
    for (int j = 0; j < pattern.size; j++)
        for (int k = pattern.column_start[j], a = s->place[j]; k < pattern.column_start[j + 1]; k++) {
            int b = s->place[pattern.row_index[k]], slot = --s->row_start[LARGER(a, b)];
            s->column[slot] = SMALLER(a, b);
            s->source[slot] = k;
        }
}

/* A row is in the border of each front on the paths from its entries up to the front where it is a pivot. */
static void count_borders(Plan *plan, Scratch *s) {
    for (int f = 0; f < plan->front_count; f++) s->last_row[f] = NONE;
    for (int row = 0; row < plan->size; row++) {
        s->last_row[s->front_of[row]] = row;
        for (int k = s->row_start[row]; k < s->row_start[row + 1]; k++)
            for (int f = s->front_of[s->column[k]]; s->last_row[f] != row; f = plan->fronts[f].parent) {
                s->last_row[f] = row;
                plan->fronts[f].border++;
            }
    }
}

/* The same walk again. Rows come in ascending order, so a row that has reached a front is its last so far. */
static void fill_borders(Plan *plan, int primal, Scratch *s) {
    int *rows = s->place; /* of each front so far */
    for (int f = 0; f < plan->front_count; f++) {
        s->last_row[f] = NONE;
        rows[f] = 0;
    }
    for (int row = 0; row < plan->size; row++) {
        int dual = plan->order[row] >= primal;
        s->last_row[s->front_of[row]] = row;
        rows[s->front_of[row]]++;
        for (int k = s->row_start[row]; k < s->row_start[row + 1]; k++) {
            int home = s->front_of[s->column[k]];
            for (int f = home; s->last_row[f] != row;) {
                PlannedFront *front = &plan->fronts[f];
                size_t slot = front->first_border + (size_t) (rows[f]++ - front->pivots);
                s->last_row[f] = row;
                front->duals += dual;
                f = front->parent;
                plan->border[slot] = row;
                plan->parent_row[slot] = (uint16_t) (rows[f] - (s->last_row[f] == row));
            }
            uint16_t column = (uint16_t) (s->column[k] - plan->fronts[home].first_pivot);
            plan->entries[s->next_entry[s->column[k]]++] = (Entry) {s->source[k], (uint16_t) (rows[home] - 1), column};
        }
    }
}

static LdlStatus fill_plan(Pattern pattern, const Tree *tree, int primal, const int *partner, Poll poll, Plan *plan,
                           Scratch *s) {
    int *parent = s->last_row;
    plan->front_count = amalgamate(tree, partner, s->front_of, parent);
    if (plan->front_count == NONE) return LDL_NO_MEMORY;
    plan->order = NEW(int, pattern.size);
    plan->fronts = NEW_ZEROS(PlannedFront, plan->front_count + 1);
    plan->entries = NEW(Entry, (size_t) pattern.column_start[pattern.size] + SPARE_ENTRIES);
    if (!plan->order || !plan->fronts || !plan->entries) return LDL_NO_MEMORY;
    memset(plan->entries + pattern.column_start[pattern.size], 0, SPARE_ENTRIES * sizeof(Entry));
    link_fronts(plan, parent);
    place_pivots(plan, tree, primal, partner, s);
    if (interrupted(poll)) return LDL_INTERRUPTED;
    sort_by_rows(pattern, plan, s);
    if (interrupted(poll)) return LDL_INTERRUPTED;
    count_borders(plan, s);
    for (PlannedFront *front = plan->fronts; front < plan->fronts + plan->front_count; front++) {
        if (front->pivots + front->border > LARGEST_FRONT) return LDL_NO_MEMORY;
        front[1].first_border = front->first_border + (size_t) front->border;
        if (front->parent != NONE) plan->fronts[front->parent].duals += front->duals;
        plan->flops += front_flops(front->pivots, front->border);
    }
    size_t border_rows = plan->fronts[plan->front_count].first_border;
    plan->border = NEW(int, border_rows);
    plan->parent_row = NEW(uint16_t, border_rows);
    if (!plan->border || !plan->parent_row) return LDL_NO_MEMORY;
    if (interrupted(poll)) return LDL_INTERRUPTED;
    fill_borders(plan, primal, s);
    return LDL_DONE;
}

static LdlStatus plan_one_front(int primal, Plan *plan) {
    int size = plan->size;
    plan->order = NEW(int, size);
    plan->fronts = NEW_ZEROS(PlannedFront, 2);
    plan->border = NEW(int, 0);
    if (!plan->order || !plan->fronts || !plan->border || size > LARGEST_FRONT) return LDL_NO_MEMORY;
    for (int j = 0; j < size; j++) plan->order[j] = j;
    plan->front_count = size > 0;
    plan->fronts[0] = (PlannedFront) {.pivots = size, .first_child = NONE, .duals = size - primal, .parent = NONE};
    plan->flops = front_flops(size, 0);
    return LDL_DONE;
}

LdlStatus build_plan(Pattern pattern, const Tree *tree, int primal, const int *partner, Poll poll, Plan *plan) {
    size_t size = (size_t) pattern.size + 1, entries = (size_t) pattern.column_start[pattern.size];
    *plan = (Plan) {.size = pattern.size, .pattern = pattern};
    if (!tree) return plan_one_front(primal, plan);
    int *work = NEW(int, 5 * size + 2 * entries);
    if (!work) return LDL_NO_MEMORY;
    Scratch scratch = {
        .front_of = work,
        .place = work + size,
        .row_start = work + 2 * size,
        .last_row = work + 3 * size,
        .next_entry = work + 4 * size,
        .column = work + 5 * size,
        .source = work + 5 * size + entries,
    };
    LdlStatus status = fill_plan(pattern, tree, primal, partner, poll, plan, &scratch);
    free(work);
    return status;
}

void free_plan(Plan *plan) {
    free(plan->order);
    free(plan->fronts);
    free(plan->border);
    free(plan->parent_row);
    free(plan->entries);
    *plan = (Plan) {0};
}
