// What the tests of the writers share: a sink that keeps its bytes.
#pragma once

#include "base/context.h"
#include "base/sink.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

typedef struct kept {
    char *bytes; // followed by a NUL; the test frees them
    size_t size, capacity;
    size_t writes, failing_write; // that of this number, from 1, is refused
} kept;

static inline bool keep(void *data, const void *bytes, size_t size)
{
    kept *file = data;
    if (++file->writes == file->failing_write)
        return false;
    if (file->size + size >= file->capacity) {
        file->capacity = 2 * (file->size + size) + 1;
        file->bytes = realloc(file->bytes, file->capacity);
    }
    memcpy(file->bytes + file->size, bytes, size);
    file->size += size;
    file->bytes[file->size] = 0;
    return true;
}
