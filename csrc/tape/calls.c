/* Calls of functions outside the tape. */
#include <math.h>
#include <string.h>

#include "evaluator.h"

/* A call may take long, so the poll is asked after every few. */
enum { CALL_WORK = 1 << 16 };

void place_calls(Job *job, Tape *tape) {
    int64_t size = 0;
    for (const Group *group = tape->groups; group < tape->groups + tape->group_count; group++) {
        if (group->op != OP_CALL) continue;
        if (!tape->call_start) tape->call_start = JOB_ZEROS(job, int, tape->node_count);
        int64_t first = size;
        for (int k = group->start; k < group->start + group->count; k++) {
            tape->call_start[k] = (int)size;
            size += second_index(tape->right[k], 0, tape->right[k]) + 1; /* no call's place is empty */
            job_capacity(job, size + 2 * (int64_t)tape->node_count, "second derivatives of external functions");
        }
        JOB_RESIZE(job, tape->call_flat, size);
        memset(tape->call_flat + first, 0, (size_t)(size - first));
        for (int k = group->start; k < group->start + group->count; k++)
            for (int i = 0; i < tape->right[k]; i++)
                tape->call_flat[tape->call_start[k] + i] = !tape->gradient[tape->term_node[tape->left[k] + i]].count;
    }
    tape->call_size = (int)size;
}

bool make_calls(Evaluator *evaluator, Group group, bool slopes) {
    const Tape *tape = evaluator->tape;
    Caller caller = evaluator->caller;
    for (int k = group.start; k < group.start + group.count; k++) {
        int start = tape->call_start[k], count = tape->right[k], signature = (int)tape->parameter[k];
        double *numbers = evaluator->call_numbers + start;
        for (int i = 0; i < count; i++) numbers[i] = evaluator->value[tape->term_node[tape->left[k] + i]];
        double value = NAN;
        if (caller.call)
            value = caller.call(caller.context, signature, count, numbers, tape->call_flat + start, slopes);
        if (!slopes) evaluator->value[k] = value;
        if (poll_stops(&evaluator->poll, CALL_WORK)) return false;
    }
    return true;
}
