/* Usage: tape_failures FILE.nl ... Fails each allocation and each poll in turn. The sanitizers look for what leaks. */
#define _DEFAULT_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "nl/exports.h"
#include "nl/file.h"
#include "tape/graph.h"
#include "tape_driver.h"

/* Calls that are left before one fails, and the bytes that are mapped, which LeakSanitizer does not follow. */
static long countdown = -1, poll_countdown = -1;
static size_t mapped;

void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t);
void *__real_mmap(void *, size_t, int, int, int, off_t);
int __real_munmap(void *, size_t);

void *__wrap_malloc(size_t size) { return countdown-- == 0 ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return countdown-- == 0 ? NULL : __real_calloc(count, size); }
void *__wrap_realloc(void *block, size_t size) { return countdown-- == 0 ? NULL : __real_realloc(block, size); }

void *__wrap_mmap(void *address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    if (countdown-- == 0) return MAP_FAILED;
    mapped += size;
    return __real_mmap(address, size, protection, flags, descriptor, offset);
}

int __wrap_munmap(void *address, size_t size) {
    mapped -= (size + 4095) / 4096 * 4096;
    return __real_munmap(address, size);
}

static int stops(void *unused) { return (void)unused, poll_countdown-- == 0; }
static const Poll POLL = {stops, NULL, 0};

static JobStatus run_file(const char *path) {
    File file;
    if (!file_load(path, 1 << 30, &file)) return JOB_NO_MEMORY;
    JobStatus status = exercise_file(file.text, file.size, POLL);
    file_free(&file);
    return status;
}

/* s = x0 + 2 x1; minimise f(s, p0) with the constraint that adds the two largest of s, p0 and x0. */
static JobStatus run_graph(const char *unused) {
    const Graph graph = {
        2, 1, 6, 7, (uint8_t[]){OP_VARIABLE, OP_VARIABLE, OP_PARAMETER, OP_SUM, OP_CALL, OP_LARGEST}, (double[6]){[5] = 2},
        (int[]){0, 0, 0, 0, 2, 4, 7}, (int[]){0, 1, 3, 2, 3, 2, 0}, (double[7]){1, 2}, (int[]){5, 4}, 1, 1,
    };
    Tape *tape;
    JobStatus status = graph_compile(&(Job){.poll = POLL}, &graph, &tape);
    if (status == JOB_DONE) status = exercise_tape(tape, (double[]){1, 2, 3}, POLL);
    if (status == JOB_DONE) status = exercise_widened(tape, (double[]){1, 2, 3}, POLL);
    tape_free(tape);
    return (void)unused, status;
}

/* The start of the table that a library is handed. */
typedef struct {
    FILE *errors;
    void (*add)(const char *, double (*)(Arguments *), int, int, void *, Library *);
    long date;
    void *unused[8];
    void (*at_exit)(Library *, void (*)(void *), void *);
} Table;

static void count_ending(void *count) { ++*(int *)count; }
static int endings;

static void add_functions(Library *library) {
    const Table *table = (const Table *)library;
    for (int i = 0; i < 3; i++) table->add(i ? "twice" : "once", NULL, TAKES_NUMBERS, i, NULL, library);
    table->at_exit(library, count_ending, &endings);
}

static JobStatus run_library(const char *unused) {
    endings = 0;
    Library *library = library_open(add_functions);
    if (!library) return JOB_NO_MEMORY;
    REQUIRE(library_find(library, "once") && library_find(library, "twice")->count == 1 && !library_find(library, ""));
    library_free(library);
    REQUIRE(endings == 1);
    return (void)unused, JOB_DONE;
}

/* Returns the number of failures. A pool does without its region, so not every one of them shows. */
static long fail_in_turn(JobStatus (*run)(const char *), const char *path, long *counter, JobStatus expected) {
    for (long turn = 0;; turn++) {
        *counter = turn;
        JobStatus status = run(path);
        bool failed = *counter < 0;
        *counter = -1;
        REQUIRE(mapped == 0);
        REQUIRE(failed ? status == expected || (status == JOB_DONE && expected == JOB_NO_MEMORY) : status == JOB_DONE);
        if (!failed) return turn;
    }
}

int main(int count, char **paths) {
    long allocations = fail_in_turn(run_graph, NULL, &countdown, JOB_NO_MEMORY), polls = 0;
    allocations += fail_in_turn(run_library, NULL, &countdown, JOB_NO_MEMORY);
    for (int i = 1; i < count; i++) {
        allocations += fail_in_turn(run_file, paths[i], &countdown, JOB_NO_MEMORY);
        polls += fail_in_turn(run_file, paths[i], &poll_countdown, JOB_INTERRUPTED);
    }
    REQUIRE(allocations > 0 && polls > 0);
    printf("%ld allocations and %ld polls failed in turn, in %d models\n", allocations, polls, count);
    return 0;
}
