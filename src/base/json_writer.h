// JSON text, written in order to a sink. The writer places commas and line ends, and escapes strings.
// After a failure every call does nothing, so only pm_json_finish needs checking.
//
// `key` is the member's name inside an object, and NULL in an array or at the top.
#pragma once

#include "base/context.h"
#include "base/sink.h"
#include "base/vector.h"

enum { PM_JSON_BUFFER_SIZE = 4096 };

// All private, but a long loop may read `failed` to stop early.
typedef struct pm_json {
    pm_context *context;
    pm_sink *sink;
    bool failed, needs_comma;
    size_t depth;
    size_t flat_from; // containers of this depth and more stay on one line
    bool indented;
    size_t used;
    char buffer[PM_JSON_BUFFER_SIZE];
} pm_json;

// Indented text has a member a line, and a final line end; the other kind has no space at all.
void pm_json_start(pm_json *json, pm_context *context, pm_sink *sink, bool indented);
bool pm_json_finish(pm_json *json);

void pm_json_open_object(pm_json *json, const char *key);
void pm_json_close_object(pm_json *json);
void pm_json_open_array(pm_json *json, const char *key);
void pm_json_close_array(pm_json *json);

// Keeps the container that was just opened on one line, with all that is in it.
void pm_json_one_line(pm_json *json);

// NULL gives null. A byte that isn't part of valid UTF-8 becomes U+FFFD.
void pm_json_string(pm_json *json, const char *key, const char *text);

// What isn't finite gives null.
void pm_json_number(pm_json *json, const char *key, double value);
void pm_json_numbers(pm_json *json, const char *key, const double *values, size_t count); // an array on one line
void pm_json_point(pm_json *json, const char *key, pm_vec3 point);

void pm_json_count(pm_json *json, const char *key, uint64_t value);
void pm_json_bool(pm_json *json, const char *key, bool value);
void pm_json_null(pm_json *json, const char *key);
