/* Fails each allocation and each thread's start in turn, and interrupts at each poll. The sanitizers find leaks. */
#include <errno.h>

#include "ldl_driver.h"

static int countdown;

static bool is_due(void) { return __atomic_sub_fetch(&countdown, 1, __ATOMIC_RELAXED) == 0; }

static enum { ALLOCATION, THREAD, POLL, FAULTS } fault;

void *__real_malloc(size_t bytes);
void *__real_calloc(size_t count, size_t bytes);

void *__wrap_malloc(size_t bytes) { return fault == ALLOCATION && is_due() ? NULL : __real_malloc(bytes); }

void *__wrap_calloc(size_t count, size_t bytes) {
    return fault == ALLOCATION && is_due() ? NULL : __real_calloc(count, bytes);
}

#ifdef _WIN32
#include <process.h>

/* The C library's function is called through this pointer, which the linker wraps. */
typedef uintptr_t Begin(void *, unsigned, _beginthreadex_proc_type, void *, unsigned, unsigned *);
extern Begin *__real___imp__beginthreadex;

static uintptr_t begin(void *security, unsigned stack, _beginthreadex_proc_type run, void *argument, unsigned flags,
                       unsigned *name) {
    return fault == THREAD && is_due() ? 0 : __real___imp__beginthreadex(security, stack, run, argument, flags, name);
}

Begin *__wrap___imp__beginthreadex = begin;
#else
#include <pthread.h>

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
    return fault == THREAD && is_due() ? EAGAIN : __real_pthread_create(thread, attributes, run, argument);
}
#endif

static int check(void *context) {
    (void) context;
    REQUIRE(fault != POLL || countdown != 0); /* no poll after the one that said stop */
    return fault == POLL && is_due();
}

static double random_value(void) {
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return state / 2147483648.0 - 1;
}

/* A zero diagonal delays pivots, so the buffers must grow. */
static void build_mesh(int side) {
    begin_matrix(side * side * side);
    for (int node = 0; node < side * side * side; node++)
        for (int step = 1; step <= side * side; step *= side)
            if (node / step % side + 1 < side) set_entry(node, node + step, random_value());
    end_matrix();
}

/* Independent blocks for the threads' lanes, and a root that is large enough for them to share. */
static void build_blocks(int blocks, int width, int root) {
    int size = blocks * width + root;
    begin_matrix(size);
    for (int j = 0; j < size; j++) {
        for (int i = j; i < (j < size - root ? (j / width + 1) * width : size); i++) set_entry(i, j, random_value());
        if (j < size - root) set_entry(size - 1, j, random_value());
    }
    end_matrix();
}

/* Returns how many times the fault could be made to happen. */
static int inject(int kind, Settings settings) {
    Settings alone = settings;
    alone.threads = 1;
    fault = FAULTS;
    Outcome expected = factorize_and_solve(alone);
    REQUIRE(expected.status == LDL_DONE && expected.tally.zero == 0 && expected.error < 1e-10);
    fault = kind;
    for (int turn = 1;; turn++) {
        countdown = turn;
        Outcome outcome = factorize_and_solve(settings);
        bool struck = countdown <= 0;
        LdlStatus when_struck = kind == THREAD ? LDL_DONE : kind == POLL ? LDL_INTERRUPTED : LDL_NO_MEMORY;
        REQUIRE(outcome.status == (struck ? when_struck : LDL_DONE));
        if (outcome.status == LDL_DONE) REQUIRE(!memcmp(outcome.solution, expected.solution, sizeof outcome.solution));
        if (!struck) {
            REQUIRE((outcome.lanes > 1) == (settings.threads > 1));
            return turn - 1;
        }
    }
}

int main(void) {
    Settings settings = {MINIMUM_DEGREE, 1000, MOST_UNKNOWNS, 1, 0.1, {check, NULL}};
    build_mesh(10);
    int allocations = inject(ALLOCATION, settings), polls = inject(POLL, settings);
    build_blocks(4, 220, 540);
    settings.method = NATURAL;
    settings.threads = 3;
    allocations += inject(ALLOCATION, settings);
    polls += inject(POLL, settings);
    int threads = inject(THREAD, settings);
    REQUIRE(allocations > 0 && polls > 0 && threads > 0);
    printf("survived %d failed allocations, %d failed threads and %d interruptions\n", allocations, threads, polls);
    return 0;
}
