// Where a conversion's bytes go.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// `write` is called in order, by one thread at a time, though not always the same one. False ends the conversion.
typedef struct pm_sink {
    bool (*write)(void *data, const void *bytes, size_t size);
    void *data;
} pm_sink;
