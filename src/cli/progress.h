// A progress bar on the last line of standard error, drawn only when that is a terminal. Any thread may call these.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct pm_progress_bar {
    pthread_mutex_t lock;
    bool on_terminal;
    size_t total, done, failed;
    double partial;
    double started, drawn; // seconds on a monotonic clock
} pm_progress_bar;

void pm_progress_bar_start(pm_progress_bar *bar, size_t total_files);

// Counts one more file as done.
void pm_progress_bar_advance(pm_progress_bar *bar, bool failed);

// Sets how far the unfinished files are, as the sum of their fractions.
void pm_progress_bar_partial(pm_progress_bar *bar, double files);

// Prints a line to standard error, above the bar, on a terminal or not. Adds the line end, and shows control
// characters as '?', since file names and a server's messages could otherwise command the terminal.
void pm_progress_bar_print(pm_progress_bar *bar, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Erases the bar.
void pm_progress_bar_finish(pm_progress_bar *bar);
