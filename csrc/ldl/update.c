/* The Schur complement's update, where nearly all flops of a large front are. */
#include "update.h"

/* Products this small run on the calling thread in OpenBLAS, whose own threads therefore stay asleep. The tiles do
   not depend on the number of our threads, so neither do the results. */
enum { TILE_COLUMNS = 72, TILE_ROWS = 108 };

typedef struct {
    const Front *front;
    int first;
    Gemm *gemm;
    const Team *team;
    int strips_taken;
} Update;

VECTORIZED static void update_columns(const Front *front, int first, int column, int end_column, int end_row) {
    size_t stride = (size_t) front->stride;
    for (; column < end_column; column += 4) {
        double *target = front->matrix + column * stride;
        subtract_columns(column, end_row, target, target, front->matrix + first * stride, front->panel + column,
                         front->eliminated - first, stride);
    }
}

static void update_strip(const Update *update, int column) {
    const Front *front = update->front;
    int end = SMALLER(column + TILE_COLUMNS, front->height);
    update_columns(front, update->first, column, end, end);
    column = LARGER(column, front->eliminated);
    int width = end - column, depth = front->eliminated - update->first, stride = front->stride;
    double minus_one = -1, one = 1;
    double *lower = front->matrix + (size_t) update->first * stride, *target = front->matrix + (size_t) column * stride;
    for (int row = end; row < front->height; row += TILE_ROWS) {
        int rows = SMALLER(TILE_ROWS, front->height - row);
        update->gemm("N", "T", &rows, &width, &depth, &minus_one, lower + row, &stride, front->panel + column, &stride,
                     &one, target + row, &stride);
    }
}

/* Whoever is free takes the next strip, so a thread that starts late or loses its core holds nobody up. */
static void update_part(void *context, int part, int parts) {
    Update *update = context;
    (void) parts;
    while (!must_stop(update->team, part)) {
        int column = quad_floor(update->front->eliminated) + TILE_COLUMNS * take_turn(&update->strips_taken);
        if (column >= update->front->height) return;
        update_strip(update, column);
    }
}

void update_front(const Front *front, int first, Gemm *gemm, const Team *team) {
    int column = quad_floor(front->eliminated), depth = front->eliminated - first, rest = front->height - column;
    /* The first quad of columns may begin with finished ones, which must get no update. */
    for (int t = 0; t < depth; t++)
        for (int j = column; j < front->eliminated; j++) front->panel[(size_t) t * front->stride + j] = 0;
    if (rest <= 2 * TILE_COLUMNS) {
        update_columns(front, first, column, front->height, front->height);
    } else {
        Update update = {front, first, gemm, team, 0};
        run_parts(team, parts_for(team, (double) rest * rest * depth), update_part, &update);
    }
}
