// One file through the pipeline, with its error, warnings and figures printed.
#pragma once

#include "cli/progress.h"
#include "convert/convert.h"

typedef struct pm_file_work {
    pm_pipeline *pipeline;
    const pm_options *options;
    pm_limits limits;
    pm_pool *pool;
    bool print_stats;
    bool print_warnings;
    bool add_extension; // the output's path has none yet, since the model may choose the format
    pm_progress_bar *bar;
    void (*on_progress)(void *data, double fraction);
    void *progress_data;
} pm_file_work;

// Either path may be "-".
bool pm_convert_file(const pm_file_work *work, const char *input_path, const char *output_path);

// Reads the value of --threads, which may be NULL, and starts them. Returns 0, or the exit status after an error.
int pm_start_threads(const char *verb, const char *count_text, pm_pool **pool, size_t *count);
