#include "shapes.h"

#define UNIT_CUBE "'type': 'solid', " UNIT_CUBE_POINTS
#define FLAT_NSIDED                                                                                                    \
    "'type': 'nsided', 'ribbons': [[[[0,0,0],[1,0,0]], [[0,1,0],[1,1,0]]], [[[1,0,0],[1,1,0]], [[0,0,0],[0,1,0]]],"    \
    " [[[1,1,0],[0,1,0]], [[1,0,0],[0,0,0]]], [[[0,1,0],[0,0,0]], [[1,1,0],[1,0,0]]]]"
#define ELEVATE "{'op': 'elevate'}"
#define LIFT "{'op': 'displace', 'function': 'u*v', 'direction': [0,0,1]}"
#define SHIFT "{'op': 'transform', 'matrix': [[1,0,0,1], [0,1,0,0], [0,0,1,0]]}"
#define DOUBLE "{'op': 'transform', 'matrix': [[2,0,0,0], [0,2,0,0], [0,0,2,0], [0,0,0,1]]}"
#define BULGE "'op': 'deform', 'box': [[0,0],[1,1]], 'points': [[[0,0],[0,1]], [[0.9,0],[0.9,1]], [[1,0],[1,1]]]"

static void an_objects_operations_run_in_order_and_then_the_models(void **state)
{
    (void)state;
    static const char *const objects[] = {UNIT_SQUARE, UNIT_TRIANGLE};
    for (size_t i = 0; i < PM_COUNT(objects); i++) {
        pm_faces faces = faces_of(model_of("{'objects': [{%s, 'operations': [" SHIFT "," LIFT
                                           "]}, {%s}], 'operations': [" DOUBLE "]}",
                                           objects[i], objects[i]));
        assert_near(face_at(&faces.at[0], pm_v2(0.5, 0.25)), pm_v3(3, 0.5, 0.25), 1e-15);
        assert_near(face_at(&faces.at[1], pm_v2(0.5, 0.25)), pm_v3(1, 0.5, 0), 1e-15);
        assert_derivatives(&faces.at[0], 5);
    }
}

static void a_transform_moves_an_n_sided_patch_with_its_centre(void **state)
{
    (void)state;
    pm_faces faces = faces_of(model_of("{'objects': [{" FLAT_NSIDED ", 'operations': [" ELEVATE "]},"
                                       " {" FLAT_NSIDED ", 'operations': [" ELEVATE "," DOUBLE "," SHIFT "]}]}"));
    pm_vec2 uv = pm_v2(0.1, 0.2);
    assert_near(face_at(&faces.at[1], uv), pm_add_scaled(pm_v3(1, 0, 0), face_at(&faces.at[0], uv), 2), 1e-14);
}

static void an_operation_that_does_not_fit_its_object_is_refused_with_both_places(void **state)
{
    (void)state;
    static const struct {
        const char *object, *before, *operation;
        pm_code code;
        const char *words;
    } cases[] = {
        {UNIT_CUBE, "", LIFT, PM_BAD_OPERATION, "displace works on surfaces, and this is a solid"},
        {UNIT_TRIANGLE, "", "{'op': 'insert_knots', 'u': [0.5]}", PM_BAD_OPERATION, "this is a triangle"},
        {UNIT_SQUARE, "", "{'op': 'insert_knots', 'w': [0.5]}", PM_BAD_OPERATION, "no w axis"},
        {UNIT_SQUARE, "", "{'op': 'insert_knots', 'v': [1]}", PM_BAD_KNOTS, "the v knot 1 isn't inside"},
        {UNIT_SQUARE, "", "{'op': 'insert_knots', 'u': [0.5, 0.5]}", PM_BAD_KNOTS, "would stand 2 times"},
        {UNIT_SQUARE, "{'op': 'insert_knots', 'u': [0.33333333333333]}",
         "{'op': 'insert_knots', 'u': [0.333333333333333]}", PM_BAD_KNOTS, "would stand 2 times"},
        {UNIT_SQUARE, "{'op': 'elevate', 'by': 30}", "{'op': 'elevate', 'by': 2}", PM_LIMIT_EXCEEDED, "degree 33"},
        {UNIT_SQUARE, "", "{'op': 'fit', 'targets': [[0,0,0]]}", PM_BAD_OPERATION, "fit works on n-sided patches"},
        {FLAT_NSIDED, LIFT, "{'op': 'fit', 'targets': [[0,0,0]]}", PM_BAD_OPERATION, "needs a plain control net"},
        {FLAT_NSIDED, "", "{'op': 'to_bezier'}", PM_BAD_OPERATION, "no Bezier form"},
        {UNIT_SQUARE, LIFT, "{" BULGE ", 'apply': 'control_points'}", PM_BAD_OPERATION, "needs a plain control net"},
        {UNIT_SQUARE, DOUBLE, "{'op': 'transform', 'matrix': [[1e308,0,0,0],[0,1,0,0],[0,0,1,0]]}", PM_NOT_FINITE,
         "too large"},
    };
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        pm_faces faces;
        pm_model model = model_of("{'objects': [{%s, 'operations': [%s]}], 'operations': [%s]}", cases[i].object,
                                  cases[i].before, cases[i].operation);
        assert_failed(make_faces(model, &faces), cases[i].code, "/operations/0", cases[i].words);
        assert_non_null(strstr(context.error.detail, "/objects/0"));
    }
}

static void operations_cannot_grow_a_net_past_the_limit_of_a_model(void **state)
{
    (void)state;
    pm_faces faces;
    pm_model model = model_of("{'objects': [{" UNIT_CUBE "}], 'operations': [{'op': 'elevate', 'by': 20}]}");
    context.limits.max_json_values = 10000;
    assert_failed(make_faces(model, &faces), PM_LIMIT_EXCEEDED, "/operations/0", "--max-json-values");
}

static bool probe_all(pm_model model)
{
    pm_faces faces;
    bool done = make_faces(model, &faces);
    for (size_t i = 0; done && i < faces.count; i++)
        done = faces.at[i].probe_lines(&context, &faces.at[i], 0.05, (pm_lines[2]){0});
    return done;
}

static void each_allocation_may_fail(void **state)
{
    (void)state;
    static const char *const objects[] = {
        UNIT_SQUARE
        ", 'weights': [[1,2],[3,1]], 'holes': [{'center': [0.5,0.5], 'radius': 0.2}], 'trims': [[[0,0],[1,0],[1,0.9]]],"
        " 'operations': [{'op': 'displace', 'function': 'square(u,0.1) + abs(v-0.3)', 'direction': [0,0,1]}, " SHIFT
        ", {'op': 'insert_knots', 'u': [0.5]}, {'op': 'to_bezier'}, {'op': 'elevate', 'by': 2}]",
        UNIT_CUBE ", 'operations': [{'op': 'to_bezier'}]",
        "'type': 'tetrahedron', 'points': [[[[0,0,0],[0,0,1]], [[0,1,0]]], [[[1,0,0]]]]",
        UNIT_TRIANGLE ", 'weights': [[1,9],[1]], 'operations': [{'op': 'elevate'}, {" BULGE "}]",
        FLAT_NSIDED ", 'operations': [{'op': 'elevate'}, {'op': 'fit', 'targets': [[0.3,0.3,0.1]]}]",
        "'type': 'interpolated', 'points': [[[0,0,0],[0,1,0],[0,2,0]], [[1,0,0],[1,1,1],[1,2,0]], "
        "[[2,0,0],[2,1,0],[2,2,0]]]"};
    for (size_t i = 0; i < PM_COUNT(objects); i++)
        for (size_t failing = 1;; failing++) {
            pm_model model = model_of("{'objects': [{%s}]}", objects[i]);
            context.fail_allocation = failing;
            if (probe_all(model)) {
                assert_in_range(context.allocation_count, 1, failing - 1);
                break;
            }
            assert_error((refusal){objects[i], PM_OUT_OF_MEMORY, 0, "", "out of memory"});
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHAPE_TEST(an_objects_operations_run_in_order_and_then_the_models),
        SHAPE_TEST(a_transform_moves_an_n_sided_patch_with_its_centre),
        SHAPE_TEST(an_operation_that_does_not_fit_its_object_is_refused_with_both_places),
        SHAPE_TEST(operations_cannot_grow_a_net_past_the_limit_of_a_model),
        SHAPE_TEST(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, start_context);
}
