#include "job.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct Block {
    _Alignas(16) struct Block *previous;
    struct Block *next;
    size_t bytes;
} Block;

static void attach(Job *job, Block *block) {
    block->previous = NULL;
    block->next = job->blocks;
    if (block->next) block->next->previous = block;
    job->blocks = block;
}

static void detach(Job *job, Block *block) {
    if (block->next) block->next->previous = block->previous;
    *(block->previous ? &block->previous->next : &job->blocks) = block->next;
}

JobStatus job_run(Job *job, void (*work)(Job *, void *), void *argument) {
    job->status = JOB_DONE;
    if (!setjmp(job->exit)) work(job, argument);
    while (job->blocks) job_free(job, job->blocks + 1);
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

static void *adopt(Job *job, Block *block, size_t bytes) {
    if (!block) job_stop(job, JOB_NO_MEMORY);
    block->bytes = bytes;
    attach(job, block);
    return block + 1;
}

void *job_resize(Job *job, void *data, size_t count, size_t size) {
    size_t bytes = checked_bytes(job, count, size);
    Block *old = data ? (Block *)data - 1 : NULL;
    if (old) detach(job, old);
    Block *block = realloc(old, sizeof(Block) + bytes);
    if (!block) free(old);
    return adopt(job, block, bytes);
}

void *job_zeros(Job *job, size_t count, size_t size) {
    size_t bytes = checked_bytes(job, count, size);
    return adopt(job, calloc(1, sizeof(Block) + bytes), bytes);
}

void job_free(Job *job, void *data) {
    job_keep(job, data);
    block_free(data);
}

int job_capacity(Job *job, int64_t needed, const char *items) {
    if (needed > JOB_MAX_COUNT) job_refuse(job, "the model is too large: it has more than %d %s", JOB_MAX_COUNT, items);
    return needed > JOB_MAX_COUNT / 2 ? JOB_MAX_COUNT : 2 * (int)needed + 16;
}

void job_keep(Job *job, void *data) {
    if (data) detach(job, (Block *)data - 1);
}

void block_free(void *data) {
    if (data) free((Block *)data - 1);
}

size_t block_bytes(const void *data) { return data ? ((const Block *)data - 1)->bytes : 0; }
