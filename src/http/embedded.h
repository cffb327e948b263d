// The files built into the program, so that it needs nothing from the checkout. The Makefile's EMBEDDED lists them.
#pragma once

#include <stddef.h>
#include <string.h>

typedef struct pm_embedded_file {
    const char *path; // from the project's root, such as "api/openapi.json" or "samples/web/app.js"
    const char *data; // followed by a zero byte that `size` doesn't count
    size_t size;
} pm_embedded_file;

// Ends with a row whose path is NULL.
extern const pm_embedded_file pm_embedded_files[];

// NULL when there is none.
static inline const pm_embedded_file *pm_embedded_find(const char *path)
{
    for (const pm_embedded_file *file = pm_embedded_files; file->path; file++)
        if (strcmp(file->path, path) == 0)
            return file;
    return NULL;
}
