// What the fuzz targets share.
#pragma once

#include "base/context.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// Unlike assert, no build flag turns it off.
#define REQUIRE(condition) require(condition, #condition, __FILE__, __LINE__)

static inline void require(bool holds, const char *condition, const char *file, int line)
{
    if (holds)
        return;
    (void)fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, condition);
    abort();
}

static inline bool is_utf8(const char *text)
{
    for (const uint8_t *at = (const uint8_t *)text; *at;) {
        uint8_t lead = *at++;
        if (lead >= 0x80 && (lead < 0xC2 || lead > 0xF4))
            return false;
        for (int more = (lead >= 0xC2) + (lead >= 0xE0) + (lead >= 0xF0); more > 0; more--)
            if ((*at++ & 0xC0) != 0x80)
                return false;
    }
    return true;
}

// A failure has a cause, a success has none, and all that is said is text.
static inline void check_outcome(const pm_context *context, bool succeeded)
{
    REQUIRE(succeeded == (context->error.code == PM_OK));
    REQUIRE(succeeded || context->error.detail[0]);
    REQUIRE(is_utf8(context->error.detail) && is_utf8(context->error.pointer));
    for (size_t i = 0; i < context->warning_count; i++)
        REQUIRE(is_utf8(context->warnings[i]));
}

// A number that follows from the input, for choices such as which allocation fails.
static inline uint32_t input_hash(const uint8_t *data, size_t size)
{
    uint32_t hash = 2166136261U; // FNV-1a
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ data[i]) * 16777619U;
    return hash >> 8;
}
