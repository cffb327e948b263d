#include "shapes.h"

static pm_model displaced(const char *object, const char *function, const char *vanish)
{
    return model_of("{'objects': [{%s}], 'operations': [{'op': 'displace', 'function': '%s', 'direction': [0,0,1], "
                    "'vanish': {%s}}]}",
                    object, function, vanish);
}

static double height(const pm_face *face, double u, double v)
{
    return face_at(face, pm_v2(u, v)).z;
}

static void the_variables_run_from_zero_to_one_over_any_domain(void **state)
{
    (void)state;
    pm_face face = faces_of(displaced(UNIT_SQUARE ", 'degree': [1,1], 'knots': [[2,2,6,6], [-1,-1,1,1]]",
                                      "u^2 * sin(3*v) + w", ""))
                       .at[0];
    assert_close(height(&face, 3, 0.5), sin(2.25) / 16, 1e-15);
    assert_derivatives(&face, 10);
}

static double f(double u, double v)
{
    return exp(u) * cos(2 * v);
}

static void vanish_is_the_product_or_the_coons_form(void **state)
{
    (void)state;
    const double u = 0.3, v = 0.8;
    double along_u = (1 - u) * f(0, v) + u * f(1, v), along_v = (1 - v) * f(u, 0) + v * f(u, 1);
    double corners = (1 - u) * ((1 - v) * f(0, 0) + v * f(0, 1)) + u * ((1 - v) * f(1, 0) + v * f(1, 1));
    const struct {
        const char *vanish;
        double height;
    } cases[] = {{"'v': 'product'", v * (v - 1) * f(u, v)},
                 {"'u': 'linear'", f(u, v) - along_u},
                 {"'u': 'linear', 'v': 'product'", v * (v - 1) * (f(u, v) - along_u)},
                 {"'u': 'linear', 'v': 'linear'", f(u, v) - along_u - along_v + corners}};
    for (size_t i = 0; i < PM_COUNT(cases); i++)
        assert_close(height(faces_of(displaced(UNIT_SQUARE, "exp(u) * cos(2*v)", cases[i].vanish)).at, u, v),
                     cases[i].height, 1e-15);
}

static void a_dome_leaves_all_three_edges_of_a_triangle(void **state)
{
    (void)state;
    static const char *const methods[] = {"linear", "product"};
    for (int round = 0; round < 8; round++) {
        char vanish[64];
        snprintf(vanish, sizeof vanish, "'w': '%s', 'u': '%s', 'v': '%s'", methods[round & 1], methods[round >> 1 & 1],
                 methods[round >> 2]);
        pm_face face = faces_of(displaced(UNIT_TRIANGLE, "exp(2*u + 3*v*w)", vanish)).at[0];
        double t = between(0, 1);
        assert_close(fabs(height(&face, t, 0)) + fabs(height(&face, 0, t)) + fabs(height(&face, t, 1 - t)), 0, 1e-13);
        assert_true(fabs(height(&face, 0.3, 0.3)) > 1e-3);
        assert_derivatives(&face, 3);
    }
}

static void no_ripple_or_spike_hides_between_the_probe_lines(void **state)
{
    (void)state;
    static const struct {
        const char *function;
        pm_vec2 worst;
    } cases[] = {{"0.1 * sin(256*pi*u)", {{1.0 / 512, 0.5}}},
                 {"0.01 * sin(64*pi*u) * sin(64*pi*v)", {{1.0 / 128, 1.0 / 128}}},
                 {"exp(-1e9 * ((u - 0.3137)^2 + (v - 0.7219)^2))", {{0.3137, 0.7219}}},
                 {"max(0, 1 - 1e5 * abs(v - 0.61803))", {{0.5, 0.618031}}},
                 {"0.1 * square(40*u, 0.999)", {{M_PI / 40 + 1e-5, 0.5}}},
                 {"0.1 * sawtooth(20*w, 0.9) + 0.1 * trapezoid(30*v, 0.99, 0.3, 1)", {{0.5, 0.5 - M_PI / 20}}},
                 {"sqrt(u) + sqrt(abs(v - 0.3))", {{1e-5, 0.30001}}},
                 {"abs(u - v) + sqrt((u - 0.4)^2 + (v - 0.6)^2)", {{0.4001, 0.6001}}}};
    const double tolerance = 4e-3;
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        pm_face face = faces_of(displaced(UNIT_SQUARE, cases[i].function, "")).at[0];
        pm_lines lines[2];
        assert_done(face.probe_lines(&context, &face, tolerance, lines));
        for (int point = 0; point < 300; point++)
            assert_nothing_hides(&face, tolerance, point ? random_inside(&face) : cases[i].worst, lines);
    }
}

static void a_ripple_along_one_axis_or_below_the_tolerance_adds_no_other_lines(void **state)
{
    (void)state;
    static const char *const functions[] = {"sin(100*u)", "1e-6 * sin(1e6*u) * sin(1e6*v)"};
    for (size_t i = 0; i < PM_COUNT(functions); i++) {
        pm_face face = faces_of(displaced(UNIT_SQUARE, functions[i], "")).at[0];
        pm_lines lines[2];
        assert_done(face.probe_lines(&context, &face, 1e-3, lines));
        assert_in_range(lines[0].count, i == 0 ? 8 * 16 : 2, i == 0 ? 1100 : 10);
        assert_in_range(lines[1].count, 2, 10);
    }
}

static void a_straight_crease_becomes_a_kink(void **state)
{
    (void)state;
    pm_face face = faces_of(displaced(UNIT_SQUARE, "abs(u - 0.3) + min(v^2, 0.5) + abs(u - v)", "")).at[0];
    assert_true(face.kinks[0].count == 1 && face.kinks[1].count == 1);
    assert_close(face.kinks[0].at[0], 0.3, 1e-15);
    assert_close(face.kinks[1].at[0], M_SQRT1_2, 1e-15);
}

static void a_value_that_is_not_finite_is_refused_with_its_place(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"1/u", "is infinite at (u, v) = (0, "},
        {"log(v)", ", 0) of /objects/0"},
        {"1/(u - 0.3137)", "(u, v) = (0.3137, "},
        {"tan(2*u)", "(u, v) = (0.785398, "},
        {"1/((u - 0.123)^2 + (v - 0.789)^2)", "(u, v) = (0.123, 0.789)"},
        {"1/(u - v^2 - 0.1)", "(u, v) = ("},
        {"sqrt(w)", "has no value"},
        {"sqrt((u - 0.3137)^2 - 1e-10)", "has no value (it is not finite) at (u, v) = (0.313"},
        {"sin(u)/u", "has no value (it is not finite) at (u, v) = (0, "},
        {"exp(1000*u)", "is infinite"},
        {"trapezoid(u, 0.5, 1, 1)", "(u, v) = ("}};
    for (size_t i = 0; i < PM_COUNT(cases); i++)
        assert_failed(make_faces(displaced(UNIT_SQUARE, cases[i][0], ""), &(pm_faces){0}), PM_NOT_FINITE,
                      "/operations/0", cases[i][1]);
}

static void a_function_that_is_finite_on_its_domain_is_taken(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {UNIT_SQUARE, "sqrt(u - u^2)"},      {UNIT_SQUARE, "asin(2*u - 1)"},
        {UNIT_SQUARE, "1/(u*u - u + 0.26)"}, {UNIT_SQUARE, "u^(v + 1)"},
        {UNIT_SQUARE, "atan(1/u)"},          {UNIT_SQUARE, "sqrt(max(0, 0.2 - (u - 0.5)^2 - (v - 0.5)^2))"},
        {UNIT_TRIANGLE, "sqrt(u*v*w)"},      {UNIT_TRIANGLE, "1/(1.5 - u - v)"},
        {UNIT_TRIANGLE, "sqrt(1 - u - v)"},  {UNIT_TRIANGLE, "sqrt(1 - u^2 - v^2)"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        pm_faces faces;
        if (!make_faces(displaced(cases[i][0], cases[i][1], ""), &faces)
            || !faces.at->probe_lines(&context, faces.at, 0.05, (pm_lines[2]){0}))
            fail_msg("%s: %s", cases[i][1], context.error.detail);
        for (size_t corner = 0; corner < faces.at->corner_count; corner++)
            assert_true(pm_is_finite(face_at(faces.at, faces.at->corners[corner])));
    }
}

static void a_jump_and_too_high_a_frequency_are_refused(void **state)
{
    (void)state;
    static const struct {
        const char *function;
        pm_code code;
        const char *words;
    } cases[] = {{"atan(1/(u - 0.3137))", PM_NOT_FINITE, "tears the surface, at (u, v) = (0.3137"},
                 {"trapezoid(100000*v, 0.99, 0.3, 1)", PM_TOO_MANY_TRIANGLES, "--max-triangles"},
                 {"sin(1e4*u) * sin(1e4*v)", PM_TOO_MANY_TRIANGLES, "lower the function's frequency"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        pm_face face = faces_of(displaced(UNIT_SQUARE, cases[i].function, "")).at[0];
        assert_failed(face.probe_lines(&context, &face, 1e-4, (pm_lines[2]){0}), cases[i].code, "/operations/0",
                      cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHAPE_TEST(the_variables_run_from_zero_to_one_over_any_domain),
        SHAPE_TEST(vanish_is_the_product_or_the_coons_form),
        SHAPE_TEST(a_dome_leaves_all_three_edges_of_a_triangle),
        SHAPE_TEST(no_ripple_or_spike_hides_between_the_probe_lines),
        SHAPE_TEST(a_ripple_along_one_axis_or_below_the_tolerance_adds_no_other_lines),
        SHAPE_TEST(a_straight_crease_becomes_a_kink),
        SHAPE_TEST(a_value_that_is_not_finite_is_refused_with_its_place),
        SHAPE_TEST(a_function_that_is_finite_on_its_domain_is_taken),
        SHAPE_TEST(a_jump_and_too_high_a_frequency_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, start_context);
}
