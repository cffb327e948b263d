// Numbers as text, in the fewest digits that read back to the same value, whatever the locale.
// Each function writes at `text`, adds no NUL, and returns the end. It may scribble on all PM_NUMBER_SIZE bytes.
#pragma once

#include <stdint.h>

enum { PM_NUMBER_LENGTH = 24, PM_NUMBER_SIZE = 48 }; // the longest text, and the room to write it in

// As in 12, 0.25, -1.5e-7 and 1e21. Both zeros keep their sign; the rest are nan, inf and -inf.
char *pm_print_float(char *text, float value);
char *pm_print_double(char *text, double value);

char *pm_print_unsigned(char *text, uint64_t value);

// Rounded to `decimals` places (0 to 9), without trailing zeros or a minus before 0. From 1e9 on, as pm_print_double.
char *pm_print_fixed(char *text, double value, int decimals);

// The double nearest to `value` rounded to `digits` significant digits (1 to 15), to within a rounding of the last.
double pm_round_digits(double value, int digits);

// For a message: pm_double_text(x).text is NUL-terminated, and lives until the end of the statement.
typedef struct pm_number_text {
    char text[PM_NUMBER_SIZE];
} pm_number_text;

pm_number_text pm_double_text(double value);
