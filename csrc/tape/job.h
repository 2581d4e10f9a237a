/* One run of the reader or the compiler: its memory, its one way to fail, and its way to be interrupted.
 *
 * A job owns every block allocated through it, until a result takes over its pool. A failure jumps back to
 * `job_run`, which frees them all, so the code in between has no error paths. */
#ifndef ALGENCAN_TAPE_JOB_H
#define ALGENCAN_TAPE_JOB_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "memory.h"

typedef enum { JOB_DONE, JOB_BAD_INPUT, JOB_NO_MEMORY, JOB_INTERRUPTED } JobStatus;

/* Long work calls `stop(context)` every millisecond or so, and gives up if that is not 0. `stop` may be NULL. */
typedef struct {
    int (*stop)(void *context);
    void *context;
    int64_t work;
} Poll;

#ifndef POLL_WORK
#define POLL_WORK (1 << 20)
#endif

static inline bool poll_stops(Poll *poll, int64_t work) {
    if ((poll->work += work) < POLL_WORK) return false;
    poll->work = 0;
    return poll->stop && poll->stop(poll->context);
}

/* Start from zeros and set `poll`. After JOB_BAD_INPUT, `message` holds the cause. */
typedef struct {
    Poll poll;
    char message[240];
    JobStatus status;
    Pool pool;
    jmp_buf exit;
} Job;

JobStatus job_run(Job *job, void (*work)(Job *job, void *argument), void *argument);
_Noreturn void job_stop(Job *job, JobStatus status);
_Noreturn void job_refuse(Job *job, const char *format, ...);

static inline void job_poll(Job *job, int64_t work) {
    if (poll_stops(&job->poll, work)) job_stop(job, JOB_INTERRUPTED);
}

/* `block` may be NULL. New bytes are not initialised, except by `job_zeros`. */
void *job_resize(Job *job, void *block, size_t count, size_t size);
void *job_zeros(Job *job, size_t count, size_t size);
void job_free(Job *job, void *block);
/* The capacity to which a list that needs `needed` items grows. Refuses what an int can't index. */
int job_capacity(Job *job, int64_t needed, const char *items);

#define JOB_NEW(job, type, count) ((type *)job_resize(job, NULL, (size_t)(count), sizeof(type)))
#define JOB_ZEROS(job, type, count) ((type *)job_zeros(job, (size_t)(count), sizeof(type)))
#define JOB_RESIZE(job, array, count) ((array) = job_resize(job, array, (size_t)(count), sizeof *(array)))

/* Indices are ints; the margin lets sums such as twice a count, or a count plus one, stay in range. */
#define JOB_MAX_COUNT 1000000000

#endif
