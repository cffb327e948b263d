// Waiting with a deadline on the clock of pm_now, which a change of the date doesn't move.
#pragma once

#include <pthread.h>
#include <stdbool.h>

void pm_condition_init(pthread_cond_t *condition);

// False once the deadline has passed. Like any wait on a condition, it may also return early for no reason.
bool pm_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline);

// A group of threads that run the same function, and are joined together. Empty when zeroed.
typedef struct pm_threads {
    pthread_t *at;
    size_t count;
} pm_threads;

// After a failure, which it logs, those that did start must still be joined.
bool pm_threads_start(pm_threads *threads, size_t count, const char *name, void *(*run)(void *data), void *data);
void pm_threads_join(pm_threads *threads);
