#define _DEFAULT_SOURCE
#include "team.h"

/* Only the calling thread can poll, so it goes on doing so this often while it waits for the others. */
enum { POLL_MILLISECONDS = 20 };

typedef struct {
    Task *task;
    void *context;
    int part, parts;
} Share;

static void do_share(const Share *share) { share->task(share->context, share->part, share->parts); }

/* Each system gives a shared integer, and a worker that is started, waited for with a time limit, and released. */
#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <windows.h>

static int add_shared(int *number, int amount) { return InterlockedExchangeAdd((volatile LONG *) number, amount); }
static int read_shared(int *number) { return *(volatile int *) number; }

typedef struct {
    Share share;
    HANDLE thread;
} Worker;

static unsigned __stdcall work(void *argument) {
    do_share(&((Worker *) argument)->share);
    return 0;
}

static bool start(Worker *worker) {
    worker->thread = (HANDLE) _beginthreadex(NULL, 0, work, worker, 0, NULL);
    return worker->thread != NULL;
}

static bool ends_soon(Worker *worker) { return WaitForSingleObject(worker->thread, POLL_MILLISECONDS) != WAIT_TIMEOUT; }
static void release(Worker *worker) { CloseHandle(worker->thread); }

#else

#include <pthread.h>
#include <time.h>

static int add_shared(int *number, int amount) { return __atomic_fetch_add(number, amount, __ATOMIC_RELAXED); }
static int read_shared(int *number) { return __atomic_load_n(number, __ATOMIC_RELAXED); }

typedef struct {
    Share share;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t ended;
    bool has_ended;
} Worker;

static void *work(void *argument) {
    Worker *worker = argument;
    do_share(&worker->share);
    pthread_mutex_lock(&worker->lock);
    worker->has_ended = true;
    pthread_cond_signal(&worker->ended);
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

static bool start(Worker *worker) {
    *worker = (Worker) {.share = worker->share, .lock = PTHREAD_MUTEX_INITIALIZER, .ended = PTHREAD_COND_INITIALIZER};
    return pthread_create(&worker->thread, NULL, work, worker) == 0;
}

static bool ends_soon(Worker *worker) {
    enum { MILLISECOND = 1000000, SECOND = 1000 * MILLISECOND };
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += (until.tv_nsec + POLL_MILLISECONDS * MILLISECOND) / SECOND;
    until.tv_nsec = (until.tv_nsec + POLL_MILLISECONDS * MILLISECOND) % SECOND;
    pthread_mutex_lock(&worker->lock);
    if (!worker->has_ended) pthread_cond_timedwait(&worker->ended, &worker->lock, &until);
    bool has_ended = worker->has_ended;
    pthread_mutex_unlock(&worker->lock);
    return has_ended;
}

static void release(Worker *worker) {
    pthread_join(worker->thread, NULL);
    pthread_cond_destroy(&worker->ended);
    pthread_mutex_destroy(&worker->lock);
}

#endif

int take_turn(int *counter) { return add_shared(counter, 1); }

bool must_stop(const Team *team, int part) {
    if (read_shared(team->stopped)) return true;
    if (part != 0 || !interrupted(team->poll)) return false;
    add_shared(team->stopped, 1);
    return true;
}

void run_parts(const Team *team, int parts, Task *task, void *context) {
    if (parts == 1) {
        task(context, 0, 1);
        return;
    }
    Worker workers[MOST_THREADS];
    int started = 0;
    for (; started < parts - 1; started++) {
        workers[started].share = (Share) {task, context, started + 1, parts};
        if (!start(&workers[started])) break;
    }
    task(context, 0, parts);
    for (int part = started + 1; part < parts; part++) task(context, part, parts);
    for (int i = 0; i < started; i++) {
        while (!ends_soon(&workers[i])) must_stop(team, 0);
        release(&workers[i]);
    }
}
