// An output file that appears whole or not at all. What can't be replaced (standard output, a device, a FIFO, a
// /dev/fd name) is written in place. A function that fails returns false, with the cause in errno and in `error`.
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct pm_output_file {
    int descriptor;
    int error;
    bool in_place;
    char temporary[PATH_MAX]; // empty while the file has no name
} pm_output_file;

// `path` may be "-". Only its folder matters to a file that can be replaced, so the name may still change.
bool pm_output_file_open(pm_output_file *file, const char *path);

// For a pm_sink whose data is the file.
bool pm_output_file_write(void *file, const void *bytes, size_t size);

// Gives it its name, through any symbolic links, and closes it. After a failure nothing is left of it.
bool pm_output_file_commit(pm_output_file *file, const char *path);

void pm_output_file_discard(pm_output_file *file);
