// The threads that run jobs. They take them from a store, report progress, heed cancellation and store the results.
#pragma once

#include "jobs/store.h"

typedef struct pm_workers pm_workers;

typedef struct pm_worker_settings {
    size_t workers; // jobs at once
    size_t threads; // processors that those jobs share
    pm_limits limits;
    size_t cache_size;      // bytes; 0 turns the cache off
    const char *allow_host; // hosts for source_url and callback_url, with commas between; NULL allows none
    double fetch_seconds;
} pm_worker_settings;

// Sets the store's watcher. NULL, after logging why, when it can't start.
pm_workers *pm_workers_start(pm_store *store, const pm_worker_settings *settings);

// Takes no more jobs, waits for those that are running, removes the watcher and frees all.
void pm_workers_stop(pm_workers *workers);
