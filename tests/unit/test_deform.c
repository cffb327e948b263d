#include "shapes.h"

static const pm_box ROOMY_BOX = {{{-1, -1.5, -2}}, {{2, 1, 1.5}}};

static pm_vec3 through(const pm_spline *lattice, pm_vec3 point)
{
    pm_vec3 at = {0};
    for (int axis = 0; axis < lattice->axes; axis++) {
        double share = (point.at[axis] - ROOMY_BOX.low.at[axis]) / (ROOMY_BOX.high.at[axis] - ROOMY_BOX.low.at[axis]);
        at.at[axis] = (1 - share) * pm_spline_low(lattice, axis) + share * pm_spline_high(lattice, axis);
    }
    pm_vec3 moved = spline_at(lattice, at);
    return lattice->axes == 2 ? pm_v3(moved.x, moved.y, point.z) : moved;
}

static void a_lattice_of_two_or_three_axes_maps_each_point_of_the_surface(void **state)
{
    (void)state;
    for (int round = 0; round < 20; round++) {
        pm_spline surface = random_spline(2, 2), lattice = random_spline(2 + round % 2, 3);
        pm_operation deform = {PM_DEFORM, .deform = {ROOMY_BOX, lattice, false}};
        pm_face face = faces_of(operate((pm_object){PM_SURFACE, .spline = surface}, deform)).at[0];
        for (int i = 0; i < 5; i++) {
            pm_vec3 at = random_parameters(&surface);
            assert_near(face_at(&face, pm_v2(at.x, at.y)), through(&lattice, spline_at(&surface, at)), 1e-12);
        }
        assert_derivatives(&face, 5);
    }
}

static void deforming_the_control_points_leaves_a_plain_net(void **state)
{
    (void)state;
    pm_spline surface = random_spline(2, 3), lattice = random_spline(3, 3);
    surface.points[0] = pm_v3(5, 0, 0);
    pm_vec3 wanted[64] = {surface.points[0]};
    for (size_t i = 1; i < pm_spline_size(&surface); i++)
        wanted[i] = through(&lattice, surface.points[i]);
    pm_object object = operate((pm_object){PM_SURFACE, .spline = surface},
                               (pm_operation){PM_DEFORM, .deform = {ROOMY_BOX, lattice, true}})
                           .objects[0];
    assert_int_equal(object.operations.count, 0);
    for (size_t i = 0; i < pm_spline_size(&surface); i++)
        assert_near(object.spline.points[i], wanted[i], 1e-13);
}

static pm_model deformed(const char *object, const char *lattice)
{
    return model_of("{'objects': [{%s}], 'operations': [{'op': 'deform', %s}]}", object, lattice);
}

static void points_outside_the_box_stay_and_its_wall_is_a_kink(void **state)
{
    (void)state;
    pm_face face =
        faces_of(deformed(UNIT_SQUARE, "'box': [[0.4,0],[1,1]], 'points': [[[0.4,0],[0.4,1]], [[2.2,0],[2.2,1]]]"))
            .at[0];
    assert_near(face_at(&face, pm_v2(0.3, 0.5)), pm_v3(0.3, 0.5, 0), 1e-15);
    assert_near(face_at(&face, pm_v2(0.7, 0.5)), pm_v3(1.3, 0.5, 0), 1e-15);
    assert_true(face.kinks[0].count == 1 && face.kinks[1].count == 0);
    assert_close(face.kinks[0].at[0], 0.4, 1e-14);
}

static void a_tear_is_refused_with_its_place_however_little_is_in_the_box(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {UNIT_SQUARE, "'box': [[0.4,0],[1,1]], 'points': [[[0.5,0],[0.5,1]], [[1,0],[1,1]]]", "at (0.4, "},
        {UNIT_SQUARE, "'box': [[0.3137,0.7219],[0.3138,0.722]], 'points': [[[0,0],[0,1]], [[1,0],[1,1]]]", "at (0.313"},
        {"'type': 'solid', " UNIT_CUBE_POINTS, "'box': [[0.5,0,0],[1,1,1]], " UNIT_CUBE_POINTS,
         "of a wall of /objects/0"},
        // Only the top of this arch, at u = 0.618, rises into the box.
        {"'points': [[[0,0,0],[0,1,0]], [[1,0,0.618],[1,1,0.618]], [[2,0,0.236],[2,1,0.236]]]",
         "'box': [[-1,-1,0.3819],[3,2,1]], " UNIT_CUBE_POINTS, "0.3819), (u, v) = (0.6"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        assert_failed(make_faces(deformed(cases[i][0], cases[i][1]), &(pm_faces){0}), PM_BAD_OPERATION, "/operations/0",
                      cases[i][2]);
        assert_non_null(strstr(context.error.detail, "tears the surface"));
    }
}

// A lattice that lifts all of its box, which spans the square's middle from 0.25 to 0.75.
#define LIFTED_MIDDLE                                                                                                  \
    "'box': [[0.25,0.25,-1],[0.75,0.75,1]], 'points': [[[[0.25,0.25,0],[0.25,0.25,2]], "                               \
    "[[0.25,0.75,0],[0.25,0.75,2]]],"                                                                                  \
    " [[[0.75,0.25,0],[0.75,0.25,2]], [[0.75,0.75,0],[0.75,0.75,2]]]]"
#define MIDDLE "[[0.25,0.25],[0.75,0.25],[0.75,0.75],[0.25,0.75]]"

static void what_is_trimmed_away_may_leave_the_box_and_meets_no_jump(void **state)
{
    (void)state;
    static const char *const objects[] = {
        UNIT_SQUARE ", 'trims': [{'center': [0.5,0.5], 'radius': 0.25}]", UNIT_SQUARE ", 'trims': [" MIDDLE "]",
        UNIT_SQUARE ", 'trims': [" MIDDLE "], 'holes': [{'center': [0.75,0.5], 'radius': 0.1}]"};
    for (size_t i = 0; i < PM_COUNT(objects); i++) {
        pm_face face = faces_of(deformed(objects[i], LIFTED_MIDDLE)).at[0];
        assert_done(face.probe_lines(&context, &face, 1e-4, (pm_lines[2]){0}));
        assert_near(face_at(&face, pm_v2(0.5, 0.5)), pm_v3(0.5, 0.5, 1), 1e-15);
        assert_near(face_at(&face, pm_v2(0.5, 0.76)), pm_v3(0.5, 0.76, 1), 1e-15);
    }
}

static void a_kept_part_outside_the_box_stays_and_a_narrow_bridge_to_it_tears(void **state)
{
    (void)state;
    pm_face face =
        faces_of(deformed(UNIT_SQUARE
                          ", 'trims': [{'center': [0.5,0.5], 'radius': 0.2}, {'center': [0.1,0.1], 'radius': 0.05}]",
                          LIFTED_MIDDLE))
            .at[0];
    assert_near(face_at(&face, pm_v2(0.5, 0.5)), pm_v3(0.5, 0.5, 1), 1e-15);
    assert_near(face_at(&face, pm_v2(0.1, 0.1)), pm_v3(0.1, 0.1, 0), 1e-15);
    static const char *const torn[] = {UNIT_SQUARE
                                       ", 'trims': [[[0.5,0.4137],[0.9,0.4137],[0.9,0.41371],[0.5,0.41371]]]",
                                       UNIT_SQUARE ", 'holes': [{'center': [0.5,0.5], 'radius': 0.1}]",
                                       UNIT_SQUARE ", 'trims': [{'center': [0.5,0.5], 'radius': 0.2502}]"};
    for (size_t i = 0; i < PM_COUNT(torn); i++)
        assert_failed(make_faces(deformed(torn[i], LIFTED_MIDDLE), &(pm_faces){0}), PM_BAD_OPERATION, "/operations/0",
                      "tears the surface");
}

static void a_face_that_is_trimmed_along_the_box_and_kept_outside_it_stays(void **state)
{
    (void)state;
    pm_face face = faces_of(deformed(UNIT_SQUARE ", 'holes': [[[0.5,-1],[2,-1],[2,2],[0.5,2]]]",
                                     "'box': [[0.5,-1],[2,2]], 'points': [[[0.5,-1],[0.5,2]], [[5,-1],[5,2]]]"))
                       .at[0];
    assert_near(face_at(&face, pm_v2(0.25, 0.5)), pm_v3(0.25, 0.5, 0), 1e-15);
}

// A tiny box whose walls stay, and whose middle lifts the plane z = 0 by 1/8.
static void a_small_lattice_does_not_hide_between_the_probe_lines(void **state)
{
    (void)state;
    pm_vec3 points[27];
    pm_spline lattice = {3, {2, 2, 2}, {3, 3, 3}, .points = points};
    pm_box box = {{{0.3137, 0.7219, -0.001}}, {{0.3157, 0.7239, 0.001}}};
    for (int i = 0; i < 27; i++)
        // NOLINTNEXTLINE(bugprone-integer-division): the point's indices
        lattice.points[i] = pm_add_scaled(box.low, pm_v3(i / 9, i / 3 % 3, i % 3), 0.001);
    lattice.points[13].z = 1;
    pm_object square = model_of("{'objects': [{" UNIT_SQUARE "}]}").objects[0];
    for (int axis = 0; axis < 3; axis++)
        lattice.knots[axis] = pm_clamped_knots(&context, 2, 3);
    pm_face face = faces_of(operate(square, (pm_operation){PM_DEFORM, .deform = {box, lattice, false}})).at[0];
    pm_lines lines[2];
    assert_done(face.probe_lines(&context, &face, 1e-3, lines));
    assert_close(face_at(&face, pm_v2(0.3147, 0.7229)).z, 0.125, 1e-12);
    for (int i = 0; i < 200; i++)
        assert_nothing_hides(&face, 1e-3,
                             pm_add2(pm_v2(0.3147, 0.7229), pm_v2(0.002 * random_point().x, 0.002 * sin(i))), lines);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHAPE_TEST(a_lattice_of_two_or_three_axes_maps_each_point_of_the_surface),
        SHAPE_TEST(deforming_the_control_points_leaves_a_plain_net),
        SHAPE_TEST(points_outside_the_box_stay_and_its_wall_is_a_kink),
        SHAPE_TEST(a_tear_is_refused_with_its_place_however_little_is_in_the_box),
        SHAPE_TEST(what_is_trimmed_away_may_leave_the_box_and_meets_no_jump),
        SHAPE_TEST(a_kept_part_outside_the_box_stays_and_a_narrow_bridge_to_it_tears),
        SHAPE_TEST(a_face_that_is_trimmed_along_the_box_and_kept_outside_it_stays),
        SHAPE_TEST(a_small_lattice_does_not_hide_between_the_probe_lines),
    };
    return cmocka_run_group_tests(tests, NULL, start_context);
}
