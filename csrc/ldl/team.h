/* Fork and join. Threads live for one call, so there is nothing to shut down and nothing for fork() to break. */
#ifndef LDL_TEAM_H
#define LDL_TEAM_H

#include "common.h"

enum { MOST_THREADS = 64 };

typedef struct {
    int threads;
    Poll poll;
    int *stopped; /* shared by the teams of one factorisation; set once the poll has said stop */
} Team;

typedef void Task(void *context, int part, int parts);

/* Runs every part of a task, part 0 on the calling thread. Parts that get no thread run there too. */
void run_parts(const Team *team, int parts, Task *task, void *context);

/* Increments a counter that the parts share, and returns its old value. */
int take_turn(int *counter);

/* Whether to stop. Only part 0 may ask the poll. */
bool must_stop(const Team *team, int part);

/* The number of parts into which work of so many flops is worth splitting. */
static inline int parts_for(const Team *team, double flops) {
    const double flops_per_thread = 4e6;
    return flops < 2 * flops_per_thread ? 1 : (int) SMALLER(team->threads, flops / flops_per_thread);
}

#endif
