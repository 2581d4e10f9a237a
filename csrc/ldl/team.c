#define _DEFAULT_SOURCE
#include "team.h"

#ifdef _WIN32

int take_turn(int *counter) { return (*counter)++; }

void run_parts(const Team *team, int parts, Task *task, void *context) {
    (void) team;
    for (int part = 0; part < parts; part++) task(context, part, parts);
}

bool must_stop(const Team *team, int part) {
    (void) part;
    if (!*team->stopped) *team->stopped = interrupted(team->poll);
    return *team->stopped;
}

#else

#include <pthread.h>
#include <time.h>

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t finished;
    int running, parts;
    Task *task;
    void *context;
} Job;

typedef struct {
    pthread_t thread;
    Job *job;
    int part;
} Worker;

int take_turn(int *counter) { return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED); }

bool must_stop(const Team *team, int part) {
    if (__atomic_load_n(team->stopped, __ATOMIC_RELAXED)) return true;
    if (part != 0 || !interrupted(team->poll)) return false;
    __atomic_store_n(team->stopped, 1, __ATOMIC_RELAXED);
    return true;
}

static void *work(void *argument) {
    Worker *worker = argument;
    Job *job = worker->job;
    job->task(job->context, worker->part, job->parts);
    pthread_mutex_lock(&job->lock);
    job->running--;
    pthread_cond_signal(&job->finished);
    pthread_mutex_unlock(&job->lock);
    return NULL;
}

/* Only this thread can poll, so it goes on doing so while it waits. */
static void wait_for(Job *job, int workers, const Team *team) {
    const long interval = 20000000, second = 1000000000;
    pthread_mutex_lock(&job->lock);
    job->running += workers;
    while (job->running > 0) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + interval) / second;
        until.tv_nsec = (until.tv_nsec + interval) % second;
        if (pthread_cond_timedwait(&job->finished, &job->lock, &until) != 0) must_stop(team, 0);
    }
    pthread_mutex_unlock(&job->lock);
}

void run_parts(const Team *team, int parts, Task *task, void *context) {
    if (parts == 1) {
        task(context, 0, 1);
        return;
    }
    Job job = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, parts, task, context};
    Worker workers[MOST_THREADS];
    int started = 0;
    for (; started < parts - 1; started++) {
        workers[started] = (Worker) {.job = &job, .part = started + 1};
        if (pthread_create(&workers[started].thread, NULL, work, &workers[started]) != 0) break;
    }
    task(context, 0, parts);
    for (int part = started + 1; part < parts; part++) task(context, part, parts);
    wait_for(&job, started, team);
    for (int i = 0; i < started; i++) pthread_join(workers[i].thread, NULL);
    pthread_cond_destroy(&job.finished);
    pthread_mutex_destroy(&job.lock);
}

#endif
