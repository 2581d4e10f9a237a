/* The multifrontal method (Duff and Reid 1983; Liu 1992).

   A front's rows are the pivots that its children delayed, and then the rows of its plan. So delays only shift the
   planned rows, and the plan's maps hold whatever is delayed. */
#include "multifrontal.h"

#include <math.h>

enum {
    TALLY_DOUBLES = (sizeof(Tally) + 31) / 32 * 4,
    SMALL_FRONT = 48,
    LONG_COLUMN = 16,
    COLUMN_RUN = 16,      /* threads take turns at this many columns of a front */
    FLOPS_PER_ENTRY = 60, /* moving an entry takes as long */
};
static const double FLOPS_BETWEEN_POLLS = 2e7;

typedef struct {
    Factor *factor;
    const Request *request;
    Team team;
} Run;

/* One front on its way through a lane. */
typedef struct {
    const Factor *factor;
    const PlannedFront *planned;
    int delayed;
    Front front;
    double *to_factor, *to_stack;
} Step;

INLINE void add_tally(Tally *sum, const Tally *part) {
    sum->negative += part->negative;
    sum->zero += part->zero;
    sum->searches += part->searches;
    sum->flops += part->flops;
    sum->planned += part->planned;
}

INLINE const double *contribution(const Factor *factor, const FactoredFront *front) {
    return factor->lanes[front->lane].stack.data + front->on_stack;
}

INLINE bool is_mine(int column, int part, int parts) { return parts == 1 || column / COLUMN_RUN % parts == part; }

/* Adds from the end, four at a time, as a large border's rows mostly lie in runs. Returns how many are left. */
INLINE int add_runs(double *target, const uint16_t *rows, const double *values, int count) {
    for (; count >= 4; count -= 4) {
        int i = count - 4, row = rows[i];
        if (rows[i + 3] == row + 3) store(target + row, plus(load(target + row), load(values + i)));
        else
            for (int k = i; k < i + 4; k++) target[rows[k]] += values[k];
    }
    return count;
}

/* Adds a child's Schur complement. Its delayed rows go to `slot` and on. */
INLINE void extend_add(const Step *step, int child, int slot, int part, int parts) {
    const FactoredFront *done = &step->factor->fronts[child];
    const PlannedFront *planned = &step->factor->plan->fronts[child];
    const uint16_t *rows = step->factor->plan->parent_row + planned->first_border;
    int border = planned->border, border_start = done->order - border, height = quad_ceiling(done->order);
    int shift = step->delayed;
    size_t stride = (size_t) step->front.stride;
    const double *end = contribution(step->factor, done) + TALLY_DOUBLES;
    for (int j = done->eliminated; j < border_start; j++, slot++) {
        end += height - quad_floor(j);
        if (!is_mine(slot, part, parts)) continue;
        double *target = step->front.matrix + slot * stride;
        for (int i = j; i < border_start; i++) target[slot + i - j] = end[i - height];
        for (int i = 0; i < border; i++) target[shift + rows[i]] = end[border_start + i - height];
    }
    double *corner = step->front.matrix + shift * (stride + 1);
    for (int j = 0; j < border; j++) {
        end += height - quad_floor(border_start + j);
        if (!is_mine(shift + rows[j], part, parts)) continue;
        double *target = corner + rows[j] * stride;
        const double *last = end - (height - done->order);
        int count = border - j;
        if (count >= LONG_COLUMN) count = add_runs(target, rows + j, last - count, count);
        for (int i = j; i < j + count; i++) target[rows[i]] += last[i - border];
    }
}

INLINE void clear_tiny(int quads, double *matrix) {
    UNROLLED for (int quad = 0; quad < quads; quad++)
        UNROLLED for (int j = 4 * quad; j < 4 * quad + 4; j++)
            UNROLLED for (int i = quad; i < quads; i++) store(matrix + 4 * (j * quads + i), splat(0));
}

INLINE void add_children(const Step *step, int part, int parts) {
    const Front *front = &step->front;
    if (front->height <= TINY_HEIGHT) {
        WITH_CONSTANT(front->height / 4, clear_tiny, front->matrix)
    } else if (front->order <= SMALL_FRONT) {
        memset(front->matrix, 0, (size_t) front->height * front->stride * sizeof(double));
    } else {
        for (int j = 0; j < front->height; j++)
            if (is_mine(j, part, parts))
                memset(front->matrix + (size_t) j * front->stride + quad_floor(j), 0,
                       (size_t) (front->height - quad_floor(j)) * sizeof(double));
    }
    const PlannedFront *fronts = step->factor->plan->fronts;
    for (int child = step->planned->first_child, slot = 0; child != NONE; child = fronts[child].next_sibling) {
        extend_add(step, child, slot, part, parts);
        slot += step->factor->fronts[child].delayed;
    }
}

static void add_children_task(void *step, int part, int parts) { add_children(step, part, parts); }

/* Lists the front's rows, and leaves the scales of the planned ones in the panel. */
INLINE void list_rows(const Step *step, int spare) {
    const Plan *plan = step->factor->plan;
    const PlannedFront *planned = step->planned;
    const int *border = plan->border + planned->first_border;
    int *index = step->front.index;
    for (int child = planned->first_child; index < step->front.index + step->delayed;) {
        const FactoredFront *done = &step->factor->fronts[child];
        for (int i = 0; i < done->delayed; i++) *index++ = positions_of(step->factor, done)[done->eliminated + i];
        child = plan->fronts[child].next_sibling;
    }
    double *scale = step->front.panel;
    for (int i = 0, pivots = planned->pivots, first = planned->first_pivot; i < pivots; i++)
        scale[i] = step->factor->scale[index[i] = first + i];
    for (int i = planned->pivots, end = i + planned->border; i < end; i++)
        scale[i] = step->factor->scale[index[i] = *border++];
    for (int i = 0; i < 3; i++) step->front.index[step->front.order + i] = spare;
}

INLINE void add_pattern(const Front *front, Pattern pattern, const double *values, const double *scale) {
    for (int j = 0; j < pattern.size; j++) {
        double *column = front->matrix + (size_t) j * front->stride, own = scale[j];
        for (int k = pattern.column_start[j], end = pattern.column_start[j + 1]; k < end; k++)
            column[pattern.row_index[k]] = values[k] * scale[pattern.row_index[k]] * own;
    }
}

INLINE void add_entries(const Step *step, const double *values) {
    const Plan *plan = step->factor->plan;
    const PlannedFront *planned = step->planned;
    const double *scale = step->front.panel;
    if (!plan->entries) {
        add_pattern(&step->front, plan->pattern, values, scale);
        return;
    }
    size_t stride = (size_t) step->front.stride;
    double *corner = step->front.matrix + step->delayed * (stride + 1);
    const Entry *end = plan->entries + planned[1].first_entry;
    for (const Entry *e = plan->entries + planned->first_entry; e < end; e++) {
        prefetch(values + e[SPARE_ENTRIES].source);
        corner[e->column * stride + e->row] += values[e->source] * scale[e->row] * scale[e->column];
    }
}

INLINE void pack_columns(const Front *front, int column, int end, double *to, int part, int parts) {
    for (int height = front->height; column < end; column++) {
        const double *from = front->matrix + (size_t) column * front->stride;
        if (!is_mine(column, part, parts)) to += height - quad_floor(column);
        else
            for (int row = quad_floor(column); row < height; row += 4, to += 4) store(to, load(from + row));
    }
}

/* The columns that only pad the last quad go to the stack too, past its end. */
INLINE void pack_tiny(int quads, const Step *step) {
    const double *matrix = step->front.matrix;
    int eliminated = step->front.eliminated;
    double *to = step->to_factor, *stack = step->to_stack;
    UNROLLED for (int quad = 0; quad < quads; quad++)
        UNROLLED for (int j = 4 * quad; j < 4 * quad + 4; j++) {
            to = j == eliminated ? stack : to;
            UNROLLED for (int i = quad; i < quads; i++, to += 4) store(to, load(matrix + 4 * (j * quads + i)));
        }
}

INLINE void pack(const Step *step, int part, int parts) {
    if (step->front.height <= TINY_HEIGHT) {
        WITH_CONSTANT(step->front.height / 4, pack_tiny, step)
        return;
    }
    pack_columns(&step->front, 0, step->front.eliminated, step->to_factor, part, parts);
    pack_columns(&step->front, step->front.eliminated, step->front.order, step->to_stack, part, parts);
}

static void pack_task(void *step, int part, int parts) { pack(step, part, parts); }

INLINE bool fits(const Lane *lane, size_t more, const Request *request) {
    return (double) (lane->factor.used + lane->stack.used + more) * sizeof(double) <= request->most_bytes;
}

/* Sizes the front from its children's delays, and lays it out in the lane's work space. */
INLINE LdlStatus open_front(Step *step, Lane *lane, const Request *request) {
    const PlannedFront *planned = step->planned, *fronts = step->factor->plan->fronts;
    Front *front = &step->front;
    front->tally = (Tally) {0};
    step->delayed = 0;
    for (int child = planned->first_child; child != NONE; child = fronts[child].next_sibling) {
        const FactoredFront *done = &step->factor->fronts[child];
        Tally tally;
        memcpy(&tally, contribution(step->factor, done), sizeof tally);
        add_tally(&front->tally, &tally);
        step->delayed += done->delayed;
    }
    front->candidates = step->delayed + planned->pivots;
    front->order = front->candidates + planned->border;
    front->tally.flops += front_flops(front->candidates, planned->border);
    front->tally.planned += front_flops(planned->pivots, planned->border);
    if (front->tally.flops > request->budget * front->tally.planned + request->spare_flops) return LDL_TOO_DELAYED;
    front->most_negative = (int) SMALLER(request->most_negative, (int64_t) planned->duals + request->spare_negative);
    front->height = quad_ceiling(front->order);
    front->stride = front->height + (front->height % 32 ? 0 : 4); /* or the columns share cache sets */

    size_t stride = (size_t) front->stride, panel = (size_t) SMALLER(PANEL_ROOM, front->height + 4);
    size_t doubles = stride * (stride + panel + 1);
    if (!fits(lane, doubles / 2, request) || !reserve(&lane->work, doubles)) return LDL_NO_MEMORY;
    front->matrix = lane->work.data;
    front->panel = front->matrix + stride * stride;
    front->index = (int *) (front->panel + stride * panel);
    return LDL_DONE;
}

/* Replaces the children on the stack by this front's Schur complement, and keeps its part of the factor. */
INLINE LdlStatus close_front(Step *step, Lane *lane, FactoredFront *done, const Team *team, int parts) {
    const Front *front = &step->front;
    const PlannedFront *fronts = step->factor->plan->fronts;
    for (int child = step->planned->first_child; child != NONE; child = fronts[child].next_sibling)
        if (step->factor->fronts[child].lane == done->lane) {
            lane->stack.used = step->factor->fronts[child].on_stack;
            break;
        }
    size_t lower = packed_before(front->eliminated, front->height);
    size_t kept = factor_doubles(front->eliminated, front->height);
    size_t passed = TALLY_DOUBLES + packed_before(front->order, front->height) - lower;
    if (!reserve(&lane->factor, kept) || !reserve(&lane->stack, passed + 3 * 4)) return LDL_NO_MEMORY;
    *done = (FactoredFront) {lane->factor.used, lane->stack.used, front->order, front->eliminated,
                             front->candidates - front->eliminated, done->lane, done->shared};
    step->to_factor = lane->factor.data + lane->factor.used;
    step->to_stack = lane->stack.data + lane->stack.used + TALLY_DOUBLES;
    memcpy(step->to_stack - TALLY_DOUBLES, &front->tally, sizeof(Tally));
    if (parts == 1) pack(step, 0, 1);
    else run_parts(team, parts, pack_task, step);
    int *positions = (int *) (step->to_factor + lower);
    for (int i = 0; i < front->height; i += 4) memcpy(positions + i, front->index + i, 4 * sizeof(int));
    lane->factor.used += kept;
    if (step->planned->parent == NONE) add_tally(&lane->roots, &front->tally);
    else lane->stack.used += passed;
    return LDL_DONE;
}

/* Factorises the lane's fronts before `end`, up to the first that fails. */
VECTORIZED static void run_lane(const Run *run, int number, int end, const Team *team) {
    Factor *factor = run->factor;
    Lane *lane = &factor->lanes[number];
    Step step = {.factor = factor};
    step.front = (Front) {.diagonal = factor->diagonal, .coupling = factor->coupling, .mate = factor->mate};
    double since_poll = 0;
    for (int f = 0; f < end; f++) {
        if (factor->fronts[f].lane != number) continue;
        step.planned = &factor->plan->fronts[f];
        LdlStatus status = open_front(&step, lane, run->request);
        double entries = 0.5 * step.front.order * step.front.order;
        int parts = parts_for(team, FLOPS_PER_ENTRY * entries);
        if (status == LDL_DONE) {
            if (parts == 1) add_children(&step, 0, 1);
            else run_parts(team, parts, add_children_task, &step);
            list_rows(&step, factor->plan->size + number * SPARE_POSITIONS + f % (SPARE_POSITIONS / 2));
            add_entries(&step, run->request->values);
            status = factorize_front(&step.front, &run->request->pivoting, team);
        }
        if (status == LDL_DONE) status = close_front(&step, lane, &factor->fronts[f], team, parts);
        since_poll += (entries + 100) * (FLOPS_PER_ENTRY + 2 * step.front.eliminated);
        if (since_poll > FLOPS_BETWEEN_POLLS) {
            since_poll = 0;
            if (must_stop(team, 0)) status = LDL_INTERRUPTED;
        }
        if (status != LDL_DONE) {
            lane->status = status;
            lane->failed_front = f;
            lane->failed_tally = step.front.tally;
            return;
        }
    }
}

static void run_subtrees(void *context, int part, int parts) {
    const Run *run = context;
    Team alone = {1, part == 0 ? run->team.poll : (Poll) {0}, run->team.stopped};
    (void) parts;
    run_lane(run, part + 1, run->factor->plan->front_count, &alone);
}

static const Lane *first_to_fail(const Factor *factor) {
    const Lane *first = factor->lanes;
    for (const Lane *lane = first + 1; lane < factor->lanes + factor->lane_count; lane++)
        if (lane->failed_front < first->failed_front) first = lane;
    return first;
}

LdlStatus factorize_fronts(Factor *factor, const Request *request) {
    const Plan *plan = factor->plan;
    int stopped = 0;
    Run run = {factor, request, {factor->threads, request->poll, &stopped}};
    for (int j = 0; j < plan->size; j++) factor->scale[j] = request->scale[plan->order[j]];
    for (Lane *lane = factor->lanes; lane < factor->lanes + factor->lane_count; lane++) {
        lane->factor.used = lane->stack.used = 0;
        lane->roots = (Tally) {0};
        lane->status = LDL_DONE;
        lane->failed_front = plan->front_count;
    }
    if (factor->lane_count > 1) run_parts(&run.team, factor->lane_count - 1, run_subtrees, &run);
    /* The failure that counts is the one that a single thread would have met. */
    if (!stopped) run_lane(&run, 0, first_to_fail(factor)->failed_front, &run.team);
    if (stopped) return LDL_INTERRUPTED;
    const Lane *failed = first_to_fail(factor);
    if (failed->status != LDL_DONE) {
        factor->tally = failed->failed_tally;
        return failed->status;
    }
    factor->tally = (Tally) {0};
    for (int number = 0; number < factor->lane_count; number++) add_tally(&factor->tally, &factor->lanes[number].roots);
    return factor->tally.negative > request->most_negative ? LDL_TOO_NEGATIVE : LDL_DONE;
}

/* Room for the planned factor and some delays. Pages that are never touched cost nothing. */
static bool reserve_lanes(Factor *factor) {
    size_t kept[MOST_THREADS + 1] = {0}, widest[MOST_THREADS + 1] = {0};
    for (int f = 0; f < factor->plan->front_count; f++) {
        const PlannedFront *planned = &factor->plan->fronts[f];
        int lane = factor->fronts[f].lane, height = quad_ceiling(planned->pivots + planned->border);
        kept[lane] += factor_doubles(planned->pivots, height);
        widest[lane] = LARGER(widest[lane], (size_t) planned->border);
    }
    for (int lane = 0; lane < factor->lane_count; lane++)
        if (!reserve(&factor->lanes[lane].factor, kept[lane]) ||
            !reserve(&factor->lanes[lane].stack, widest[lane] * widest[lane]) ||
            !reserve(&factor->lanes[lane].work, widest[lane] * widest[lane]))
            return false;
    return true;
}

LdlStatus create_factor(const Plan *plan, int threads, Factor *factor) {
    *factor = (Factor) {.plan = plan, .threads = SMALLER(LARGER(threads, 1), MOST_THREADS)};
    factor->fronts = NEW_ZEROS(FactoredFront, plan->front_count);
    factor->scale = NEW(double, 3 * (size_t) plan->size + (factor->threads + 1) * SPARE_POSITIONS);
    factor->coupling = NEW(double, plan->size);
    factor->mate = NEW_ZEROS(int, plan->size);
    if (!factor->fronts || !factor->scale || !factor->coupling || !factor->mate) return LDL_NO_MEMORY;
    factor->diagonal = factor->scale + plan->size;
    factor->vector = factor->diagonal + plan->size;
    int lane_count = assign_lanes(plan, factor->threads, factor->fronts);
    if (lane_count == NONE || !(factor->lanes = NEW_ZEROS(Lane, lane_count))) return LDL_NO_MEMORY;
    factor->lane_count = lane_count;
    return reserve_lanes(factor) ? LDL_DONE : LDL_NO_MEMORY;
}

void free_factor(Factor *factor) {
    for (int lane = 0; lane < factor->lane_count; lane++) {
        free_buffer(&factor->lanes[lane].factor);
        free_buffer(&factor->lanes[lane].stack);
        free_buffer(&factor->lanes[lane].work);
    }
    free(factor->lanes);
    free(factor->fronts);
    free(factor->scale);
    free(factor->coupling);
    free(factor->mate);
    *factor = (Factor) {0};
}

void read_pivot_order(const Factor *factor, int *order, int *partner) {
    const int *unknown = factor->plan->order;
    for (const FactoredFront *front = factor->fronts; front < factor->fronts + factor->plan->front_count; front++) {
        const int *position = positions_of(factor, front);
        for (int k = 0; k < front->eliminated; k++, order++) {
            *order = unknown[position[k]];
            bool leads = k + 1 < front->eliminated && factor->mate[position[k]] == position[k + 1] - position[k];
            partner[*order] = leads ? unknown[position[k + 1]] : NONE;
        }
    }
}
