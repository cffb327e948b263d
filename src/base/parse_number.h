// Decimal text to the nearest double, whatever the locale.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Spellings beyond 12, -1.5, +.5, 3. and 1e-3. Hexadecimal, "inf" and "nan" are never numbers.
enum {
    PM_NUMBER_FORTRAN = 1,       // 1.5D-3
    PM_NUMBER_UNICODE_MINUS = 2, // U+2212 or a dash, in UTF-8, for either sign
    PM_NUMBER_DECIMAL_COMMA = 4, // 1,5 as well as 1.5
};

// Reads the longest number at the start of `text`, and returns where it ends: `text` itself when there is none.
// Nothing at or past `end` is read. A number too large for a double gives an infinity.
const char *pm_scan_number(const char *text, const char *end, unsigned spellings, double *value);
