// The limits of one conversion by name, for every verb that takes them as flags.
#pragma once

#include "base/context.h"

typedef enum pm_limit_unit { PM_LIMIT_COUNT, PM_LIMIT_BYTES, PM_LIMIT_SECONDS } pm_limit_unit;

typedef struct pm_limit_flag {
    const char *name; // without the dashes in front: "max-upload"
    pm_limit_unit unit;
    size_t offset;  // in pm_limits: of a double for seconds, else of a size_t
    size_t ceiling; // no flag raises it past this; 0 when there is none
    const char *value_name;
    const char *default_text;
    const char *help;
} pm_limit_flag;

// Ends with a row whose name is NULL.
extern const pm_limit_flag pm_limit_flags[];

// In any letter case, with '-' or '_'. NULL when there is none.
const pm_limit_flag *pm_limit_find(const char *name);

// Bytes take K, M, G and T (64M, 64MiB), and seconds take s, m, h and d. False leaves the reason in `error`.
bool pm_limit_set(pm_limits *limits, const pm_limit_flag *flag, const char *text, pm_error *error);

// One such amount, for other flags: at least 0, and whole unless it is seconds.
bool pm_parse_amount(const char *text, pm_limit_unit unit, double *amount);
