#include "tape.h"

#include <string.h>

#define X(type, name) +1
enum { ARRAY_COUNT = 0 TAPE_ARRAYS(X) };
#undef X

/* Raise the first number whenever the meaning of a tape's contents changes. */
static const uint64_t FORMAT = UINT64_C(2) << 32 | OP_COUNT << 16 | sizeof(Tape);

typedef struct {
    uint64_t format, bytes[ARRAY_COUNT];
    Tape tape;
} Preface;

static Tape *keep(Job *job, Tape *tape) {
#define X(type, name) block_keep(tape->name);
    TAPE_ARRAYS(X)
#undef X
    block_keep(tape);
    pool_trim(&job->pool);
    tape->pool = job->pool;
    job->pool = (Pool){0};
    return tape;
}

Tape *tape_compile(Builder *builder) {
    Job *job = builder->job;
    Tape *tape = JOB_ZEROS(job, Tape, 1);
    job_free(job, builder->recent);
    job_free(job, builder->pending);
    job_free(job, builder->stack);
    schedule_nodes(builder, tape);
    find_gradient_patterns(job, tape);
    place_calls(job, tape);
    find_hessian_pattern(job, tape);
    return keep(job, tape);
}

void tape_free(Tape *tape) {
    if (!tape) return;
    Pool pool = tape->pool;
    pool_clear(&pool);
}

size_t tape_saved_size(const Tape *tape) {
#define X(type, name) +block_bytes(tape->name)
    return sizeof(Preface) TAPE_ARRAYS(X);
#undef X
}

void tape_save(const Tape *tape, char *bytes) {
    Preface preface = {.format = FORMAT, .tape = *tape};
    preface.tape.pool = (Pool){0};
    uint64_t *size = preface.bytes;
    char *next = bytes + sizeof preface;
#define X(type, name) \
    *size = block_bytes(tape->name); \
    if (*size) memcpy(next, tape->name, *size); \
    next += *size++; \
    preface.tape.name = NULL;
    TAPE_ARRAYS(X)
#undef X
    memcpy(bytes, &preface, sizeof preface);
}

typedef struct {
    const char *next;
    size_t left;
    Tape *tape;
} Loading;

static void *load_array(Job *job, Loading *loading, uint64_t bytes) {
    if (bytes > loading->left) job_refuse(job, "the saved model is cut short");
    void *array = memcpy(JOB_NEW(job, char, bytes), loading->next, bytes);
    loading->next += bytes, loading->left -= bytes;
    return array;
}

static void load(Job *job, void *argument) {
    Loading *loading = argument;
    const Preface *preface = load_array(job, loading, sizeof(Preface));
    if (preface->format != FORMAT) job_refuse(job, "the model was saved by another version or kind of machine");
    Tape *tape = JOB_NEW(job, Tape, 1);
    *tape = preface->tape;
    const uint64_t *size = preface->bytes;
#define X(type, name) tape->name = load_array(job, loading, *size++);
    TAPE_ARRAYS(X)
#undef X
    loading->tape = keep(job, tape);
}

JobStatus tape_load(Job *job, const char *bytes, size_t size, Tape **tape) {
    Loading loading = {bytes, size, NULL};
    JobStatus status = job_run(job, load, &loading);
    *tape = loading.tape;
    return status;
}
