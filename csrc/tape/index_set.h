/* Gathers a set of variables and gives it back in ascending order, in time proportional to its size. */
#ifndef ALGENCAN_TAPE_INDEX_SET_H
#define ALGENCAN_TAPE_INDEX_SET_H

#include "job.h"

typedef struct {
    int count, round;
    int *members, *seen; /* a member has seen[index] == round */
    uint64_t *bits;
} IndexSet;

IndexSet index_set_new(Job *job, int size);
void index_set_free(Job *job, IndexSet *set);
/* Writes the `count` members and empties the set. */
void index_set_drain(IndexSet *set, int *sorted);

static inline void index_set_add(IndexSet *set, const int *indices, int count) {
    int *members = set->members, *seen = set->seen, size = set->count, round = set->round;
    for (int i = 0; i < count; i++) {
        int index = indices[i];
        members[size] = index;
        size += seen[index] != round;
        seen[index] = round;
    }
    set->count = size;
}

#endif
