// Printing numbers. The C library is the judge: its strtod and printf are exact, only slow.
#include "base/context.h"
#include "base/number.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 20000 };

static unsigned short seed[3] = {1, 2, 3};

static uint64_t random_bits(void)
{
    uint64_t high = (uint32_t)jrand48(seed);
    return high << 32 | (uint32_t)jrand48(seed);
}

static pm_number_text float_text(float value)
{
    pm_number_text number;
    *pm_print_float(number.text, value) = 0;
    return number;
}

static int significant_digits(const char *text)
{
    int count = 0, zeros = 0;
    for (; *text && *text != 'e'; text++) {
        if (*text > '0' && *text <= '9') {
            count += zeros + 1;
            zeros = 0;
        }
        zeros += *text == '0' && count > 0;
    }
    return count;
}

// A float must come back whether it is read directly, or as a double that is then narrowed.
static bool reads_back(const char *text, double value, bool is_float)
{
    return is_float ? strtof(text, NULL) == value && (float)strtod(text, NULL) == value : strtod(text, NULL) == value;
}

static void assert_shortest_and_nearest(double value, bool is_float)
{
    if (!isfinite(value) || value == 0)
        return;
    pm_number_text ours = is_float ? float_text((float)value) : pm_double_text(value);
    int digits = significant_digits(ours.text);
    char shorter[PM_NUMBER_SIZE], nearest[PM_NUMBER_SIZE];
    snprintf(shorter, sizeof shorter, "%.*e", digits - 2, value);
    snprintf(nearest, sizeof nearest, "%.*e", digits - 1, value);
    if (!reads_back(ours.text, value, is_float) || strlen(ours.text) > PM_NUMBER_LENGTH)
        fail_msg("%s is not %a", ours.text, value);
    if (digits > 1 && reads_back(shorter, value, is_float))
        fail_msg("%s is shorter than %s", shorter, ours.text);
    if (reads_back(nearest, value, is_float) && strtold(nearest, NULL) != strtold(ours.text, NULL))
        fail_msg("%s is nearer than %s", nearest, ours.text);
}

static void random_numbers_get_their_shortest_digits(void **state)
{
    (void)state;
    for (int i = 0; i < TRIALS; i++) {
        union {
            uint64_t bits;
            double wide;
            float narrow;
        } any = {random_bits()};
        double ordinary = (erand48(seed) - 0.5) * pow(10, i % 30 - 7);
        assert_shortest_and_nearest(any.wide, false);
        assert_shortest_and_nearest(any.narrow, true);
        assert_shortest_and_nearest(ordinary, false);
        assert_shortest_and_nearest((float)ordinary, true);
    }
}

// These use every row of the table of powers, and the lopsided interval at a power of two.
static void so_do_the_powers_of_two_and_their_neighbours(void **state)
{
    (void)state;
    for (int exponent = DBL_MIN_EXP - DBL_MANT_DIG; exponent < DBL_MAX_EXP; exponent++) {
        double power = ldexp(1, exponent);
        assert_shortest_and_nearest(power, false);
        assert_shortest_and_nearest(nextafter(power, 0), false);
        assert_shortest_and_nearest(-nextafter(power, INFINITY), false);
    }
    for (int exponent = FLT_MIN_EXP - FLT_MANT_DIG; exponent < FLT_MAX_EXP; exponent++) {
        float power = ldexpf(1, exponent);
        assert_shortest_and_nearest(power, true);
        assert_shortest_and_nearest(nextafterf(power, 0), true);
        assert_shortest_and_nearest(-nextafterf(power, INFINITY), true);
    }
    assert_shortest_and_nearest(7.038531e-26F, true);
}

static void numbers_are_spelt_as_people_write_them(void **state)
{
    (void)state;
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0, "0"},
        {-0.0, "-0"},
        {1200, "1200"},
        {-12.5, "-12.5"},
        {0.1 + 0.2, "0.30000000000000004"},
        {0.00001, "0.00001"},
        {-1.5e-7, "-1.5e-7"},
        {1e20, "100000000000000000000"},
        {1e23, "1e23"},
        {-DBL_MIN, "-2.2250738585072014e-308"},
        {DBL_MAX, "1.7976931348623157e308"},
        {DBL_TRUE_MIN, "5e-324"},
        {-INFINITY, "-inf"},
        {NAN, "nan"},
    };
    for (size_t i = 0; i < PM_COUNT(cases); i++)
        assert_string_equal(pm_double_text(cases[i].value).text, cases[i].text);
    assert_string_equal(float_text(0.1F).text, "0.1");
    assert_string_equal(float_text(FLT_MAX).text, "3.4028235e38");
}

static void whole_numbers_of_every_length_are_printed(void **state)
{
    (void)state;
    for (uint64_t power = 1, digits = 1; digits <= 20; digits++, power *= 10) {
        const uint64_t values[] = {power - 1, power, random_bits() % power, UINT64_MAX / power};
        for (size_t i = 0; i < PM_COUNT(values); i++) {
            char ours[PM_NUMBER_SIZE], theirs[PM_NUMBER_SIZE];
            *pm_print_unsigned(ours, values[i]) = 0;
            snprintf(theirs, sizeof theirs, "%llu", (unsigned long long)values[i]);
            assert_string_equal(ours, theirs);
        }
    }
}

static void fixed_places_drop_their_trailing_zeros(void **state)
{
    (void)state;
    static const struct {
        double value;
        int decimals;
        const char *text;
    } cases[] = {{1.5, 3, "1.5"},       {-0.0004, 3, "0"}, {-0.0126, 3, "-0.013"},   {9.9996, 3, "10"},
                 {100.05, 3, "100.05"}, {-7.4, 0, "-7"},   {1e-9, 9, "0.000000001"}, {2e30, 2, "2e30"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        char text[PM_NUMBER_SIZE];
        *pm_print_fixed(text, cases[i].value, cases[i].decimals) = 0;
        assert_string_equal(text, cases[i].text);
    }
}

static void rounding_to_digits_agrees_with_printf(void **state)
{
    (void)state;
    for (int i = 0; i < TRIALS; i++) {
        int digits = 1 + i % 8;
        double value = (erand48(seed) - 0.5) * pow(10, i % 601 - 300);
        char text[PM_NUMBER_SIZE];
        snprintf(text, sizeof text, "%.*e", digits - 1, value);
        double wanted = strtod(text, NULL), allowed = fabs(wanted) > 1e-12 && fabs(wanted) < 1e12 ? 0 : 4 * DBL_EPSILON;
        if (!(fabs(pm_round_digits(value, digits) / wanted - 1) <= allowed))
            fail_msg("%.17g is not %s", pm_round_digits(value, digits), text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_numbers_get_their_shortest_digits),
        cmocka_unit_test(so_do_the_powers_of_two_and_their_neighbours),
        cmocka_unit_test(numbers_are_spelt_as_people_write_them),
        cmocka_unit_test(whole_numbers_of_every_length_are_printed),
        cmocka_unit_test(fixed_places_drop_their_trailing_zeros),
        cmocka_unit_test(rounding_to_digits_agrees_with_printf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
