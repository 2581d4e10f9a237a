#include "job.h"

#include <stdarg.h>
#include <stdio.h>

JobStatus job_run(Job *job, void (*work)(Job *, void *), void *argument) {
    job->status = JOB_DONE;
    if (!setjmp(job->exit)) work(job, argument);
    pool_clear(&job->pool);
    return job->status;
}

void job_stop(Job *job, JobStatus status) {
    job->status = status;
    longjmp(job->exit, 1);
}

void job_refuse(Job *job, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(job->message, sizeof job->message, format, arguments);
    va_end(arguments);
    job_stop(job, JOB_BAD_INPUT);
}

static size_t checked_bytes(Job *job, size_t count, size_t size) {
    if (count > SIZE_MAX / 2 / size) job_stop(job, JOB_NO_MEMORY);
    return count * size;
}

static void *checked_block(Job *job, void *block) {
    if (!block) job_stop(job, JOB_NO_MEMORY);
    return block;
}

void *job_resize(Job *job, void *block, size_t count, size_t size) {
    return checked_block(job, pool_resize(&job->pool, block, checked_bytes(job, count, size)));
}

void *job_zeros(Job *job, size_t count, size_t size) {
    return checked_block(job, pool_zeros(&job->pool, checked_bytes(job, count, size)));
}

void job_free(Job *job, void *block) { pool_free(&job->pool, block); }

int job_capacity(Job *job, int64_t needed, const char *items) {
    if (needed > JOB_MAX_COUNT) job_refuse(job, "the model is too large: it has more than %d %s", JOB_MAX_COUNT, items);
    return needed > JOB_MAX_COUNT / 2 ? JOB_MAX_COUNT : 2 * (int)needed + 16;
}
