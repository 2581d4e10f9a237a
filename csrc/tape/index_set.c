#include "index_set.h"

#include <string.h>

#include "portable.h"

IndexSet index_set_new(Job *job, int size) {
    int *members = JOB_NEW(job, int, size + 1), *seen = JOB_ZEROS(job, int, size);
    return (IndexSet){0, 1, members, seen, JOB_ZEROS(job, uint64_t, size / 64 + 1)};
}

void index_set_free(Job *job, IndexSet *set) {
    job_free(job, set->members);
    job_free(job, set->seen);
    job_free(job, set->bits);
}

static inline void insertion_pass(int *sorted, const int *items, int count, int gap) {
    for (int i = 0; i < count; i++) {
        int item = items[i], j = i;
        for (; j >= gap && sorted[j - gap] > item; j -= gap) sorted[j] = sorted[j - gap];
        sorted[j] = item;
    }
}

static void sort_many(IndexSet *set, int *sorted) {
    int *members = set->members, count = set->count, low = members[0], high = low, ascending = 1;
    for (int i = 1; i < count; i++) {
        low = members[i] < low ? members[i] : low;
        high = members[i] > high ? members[i] : high;
        ascending &= members[i - 1] < members[i];
    }
    if (ascending) {
        memcpy(sorted, members, (size_t)count * sizeof *sorted);
    } else if ((high - low) / 64 / 16 < count) {
        for (int i = 0; i < count; i++) set->bits[members[i] >> 6] |= UINT64_C(1) << (members[i] & 63);
        for (int word = low / 64; word <= high / 64; word++) {
            for (uint64_t bits = set->bits[word]; bits; bits &= bits - 1) *sorted++ = 64 * word + trailing_zeros(bits);
            set->bits[word] = 0;
        }
    } else { /* few and far apart: Shell's sort */
        for (int gap = count / 3 | 1; gap > 3; gap = gap / 3 | 1) insertion_pass(members, members, count, gap);
        insertion_pass(sorted, members, count, 1);
    }
}

void index_set_drain(IndexSet *set, int *sorted) {
    if (set->count <= 16) insertion_pass(sorted, set->members, set->count, 1);
    else sort_many(set, sorted);
    set->count = 0;
    set->round++;
}
