"""Normals, colours and the lines on a surface, against shapes whose geometry is known."""
import io

import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import BPoly

from conftest import SAMPLES, model_bytes
from view_support import (can, densified, graph, length, model, moved, norm, plate, read_obj, read_ply, revolve, sphere,
                          torus)

SADDLE = graph([[1, -1], [-1, 1]], (-1, 1), (-1, 1))  # z = x y


@pytest.fixture
def show(convert):
    return lambda shape, view, *options: read_obj(convert(shape, "--format", "obj", "--view", view, *options))


@pytest.fixture
def colored(convert):
    return lambda shape, color, *options: read_ply(convert(shape, "--format", "ply", "--color", color, *options))


@pytest.fixture
def refusal(patchmill):
    return lambda shape, *options: patchmill("convert", "-", "-o", "-", "--format", "obj", *options,
                                             input=model_bytes(shape), status=1).stderr


def corner_normals(obj):
    return obj.vertices[np.ravel(obj.faces)], obj.normals[np.ravel(obj.face_normals)]


def is_closed(indices):
    return indices[0] == indices[-1]


@pytest.mark.parametrize("mirror", [1, -1])
def test_normals_of_a_sphere_are_radial_at_the_poles_too_and_shared_across_the_seam(show, mirror):
    obj = show(model(moved(sphere(2), np.diag([mirror, 1, 1, 1]))), "surface", "--normals")
    points, normals = corner_normals(obj)
    assert np.abs(points[:, 2]).max() == 2
    assert np.abs(normals - points / 2).max() < 1e-5
    assert len(obj.normals) == len(obj.vertices)


@pytest.mark.parametrize("shape", [can(1, 2), [revolve([(0, 0), (1, 0), (1, 2), (0, 2)], 1)]], ids=["faces", "knots"])
def test_normals_split_at_creases(show, shape):
    obj = show(model(*shape), "surface", "--normals")
    points, normals = (each.reshape(-1, 3, 3) for each in corner_normals(obj))
    flat = np.ptp(points[:, :, 2], axis=1) == 0
    assert np.abs(normals[flat] - (points[flat] - [0, 0, 1]) * [0, 0, 1]).max() < 1e-5
    assert np.abs(normals[~flat] - points[~flat] * [1, 1, 0]).max() < 1e-5
    on_rim = np.isclose(norm(obj.vertices[:, :2]), 1) & np.isin(obj.vertices[:, 2], [0, 2])
    assert len(obj.normals) == len(obj.vertices) + on_rim.sum()


def test_normals_at_the_tip_of_a_cone_are_those_of_its_sides(show):
    points, normals = corner_normals(show(model(revolve([(1, 0), (0, 1)], 1)), "surface", "--normals"))
    assert np.abs(normals[:, 2] - 0.5 ** 0.5).max() < 1e-4
    centres = np.repeat(points.reshape(-1, 3, 3).mean(axis=1), 3, axis=0)[:, :2]
    assert ((normals[:, :2] * centres).sum(axis=1) / norm(centres) / norm(normals[:, :2])).min() > np.cos(np.radians(30))


def test_normals_of_a_cavity_point_into_it(show):
    points, normals = corner_normals(show(model(sphere(2), sphere(1)), "surface", "--normals"))
    assert np.abs(normals - np.where(norm(points)[:, None] > 1.5, points / 2, -points)).max() < 1e-5


@pytest.mark.parametrize("r", [1e-3, 2, 500])
def test_a_sphere_has_gaussian_curvature_one_over_r_squared_and_mean_one_over_r(colored, r):
    assert colored(model(sphere(r)), "gaussian").point_data["gaussian_curvature"] == pytest.approx(1 / r**2, rel=1e-5)
    assert colored(model(sphere(r)), "mean").point_data["mean_curvature"] == pytest.approx(1 / r, rel=1e-5)


def test_curvature_of_an_ellipsoid_is_right_at_its_poles(colored):
    axes = np.array([1, 2, 3])
    mesh = colored(model(moved(sphere(), np.diag([*axes, 1]))), "gaussian")
    expected = 1 / (axes.prod() * (mesh.points**2 / axes**4).sum(axis=1)) ** 2
    assert mesh.point_data["gaussian_curvature"] == pytest.approx(expected, rel=1e-4)


def test_curvatures_of_a_torus_and_their_colours(colored):
    mesh = colored(model(torus(3, 1)), "gaussian")
    radius = norm(mesh.points[:, :2])
    gaussian = mesh.point_data["gaussian_curvature"]
    assert gaussian == pytest.approx((radius - 3) / radius, abs=1e-5)
    warmth = mesh.point_data["red"].astype(np.uint8).astype(int) - mesh.point_data["blue"].astype(np.uint8)
    assert (warmth[gaussian > 0.1] > 0).all() and (warmth[gaussian < -0.1] < 0).all()
    mesh = colored(model(torus(3, 1)), "mean")
    assert mesh.point_data["mean_curvature"] == pytest.approx(1 - 1.5 / norm(mesh.points[:, :2]), abs=1e-5)


def test_curvature_of_a_displaced_surface_is_that_of_its_function(colored):
    bowl = plate(operations=[{"op": "displace", "function": "u^2 + v^2", "direction": [0, 0, 1]}])
    mesh = colored(model(bowl), "gaussian")
    assert mesh.point_data["gaussian_curvature"] == pytest.approx(4 / (1 + 4 * mesh.points[:, 2]) ** 2, rel=1e-4)


def test_one_sharp_spot_does_not_bleach_the_colours(colored):
    bead = moved(sphere(0.01), [[1, 0, 0, 2], [0, 1, 0, 0], [0, 0, 1, 0]])
    mesh = colored(model(sphere(), bead), "mean")
    assert mesh.point_data["mean_curvature"].max() == pytest.approx(100, rel=1e-4)
    assert mesh.point_data["blue"].astype(np.uint8).max() < 64
    wide = colored(model(sphere()), "mean", "--color-limit", 100)
    assert wide.point_data["blue"].astype(np.uint8).min() > 200


def test_isophote_values_are_angles_to_the_light(colored):
    mesh = colored(model(sphere()), "isophotes", "--light", "0,3,4", "--isophotes", 6)
    angles = mesh.point_data["light_angle"]
    assert np.cos(np.radians(angles)) == pytest.approx(mesh.points @ [0, 0.6, 0.8], abs=1e-5)
    inside_band = np.abs(angles % 30 - 15) < 10
    assert ((mesh.point_data["red"].astype(np.uint8) < 128) == (angles // 30 % 2 == 1))[inside_band].all()


def test_a_picture_has_each_isophote_where_the_true_normal_puts_it(convert):
    """z = x^2 y^2 / 4 is so gentle that its triangles are long, and normals blended across them would miss."""
    gentle = graph([[0, 0, 0], [0, 0, 0], [0, 0, 0.25]])
    picture = convert(model(gentle), "--format", "png", "--color", "isophotes", "--isophotes", 30, "--light", "z",
                      "--direction", "z", "--width", 300, "--height", 300)
    shades = np.array(Image.open(io.BytesIO(picture)).convert("L"))
    rows, columns = np.nonzero(shades < 254)
    dark = shades[rows.min():rows.max() + 1, columns.min():columns.max() + 1][::-1] < 128
    x, y = np.meshgrid(*((np.arange(count) + 0.5) / count for count in dark.shape[::-1]))
    bands = np.degrees(np.arctan(x * y * np.hypot(x, y) / 2)) / 6
    clear = (np.abs(bands % 1 - 0.5) < 0.49) & (np.maximum(x, y) < 0.99)
    assert dark[clear].any() and (dark == (bands // 1 % 2 == 1))[clear].all()


def test_each_object_has_one_colour_up_to_its_border(colored):
    mesh = colored(model(*can(1, 2)), "object")
    colors = np.column_stack([mesh.point_data[name] for name in ("red", "green", "blue")])[mesh.cells_dict["triangle"]]
    assert (colors == colors[:, :1]).all()
    assert len(np.unique(colors[:, 0], axis=0)) == 3


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_contours_of_a_sphere_are_closed_circles_within_the_tolerance(show, tolerance):
    obj = show(model(sphere(2)), "contours", "--contours", 7, "--tolerance", tolerance)
    assert [line[0, 2] for line in obj.lines] == pytest.approx(np.arange(-3, 4) / 2, abs=1e-6)
    assert obj.groups == [f"contour_{i}" for i in range(1, 8)]
    for indices, line in zip(obj.line_indices, obj.lines):
        radius = (4 - line[0, 2] ** 2) ** 0.5
        assert is_closed(indices) and np.ptp(line[:, 2]) < 1e-6
        assert norm(line) == pytest.approx(2, abs=1e-6)
        assert np.abs(norm(densified(line)[:, :2]) - radius).max() <= tolerance
        assert np.cross(line[:-1], line[1:])[:, 2].sum() / 2 == pytest.approx(np.pi * radius**2, rel=0.02)
        fewest = np.pi / np.arccos(1 - tolerance / radius)
        assert len(line) < 1.7 * fewest


@pytest.mark.parametrize("seed", range(4))
def test_contours_along_any_axis_are_circles(show, seed):
    axis = np.random.default_rng(seed).normal(size=3)
    obj = show(model(sphere()), "contours", "--contour-axis=" + ",".join(map(str, axis)), "--contour-step", 0.3,
               "--tolerance", 1e-3)
    axis /= norm(axis)
    assert len(obj.lines) == 7 and all(map(is_closed, obj.line_indices))
    for height, line in zip(np.arange(-3, 4) * 0.3, obj.lines):
        assert line @ axis == pytest.approx(height, abs=1e-6)
        assert np.abs(norm(densified(line) - height * axis) - (1 - height**2) ** 0.5).max() <= 1e-3


def test_a_contour_goes_on_from_face_to_face_and_keeps_its_corners(show):
    obj = show(model(*can(1, 2)), "contours", "--contour-axis", "x", "--contour-step", 0.6, "--tolerance", 1e-4)
    assert all(map(is_closed, obj.line_indices))
    assert [length(line) for line in obj.lines] == pytest.approx([7.2, 8, 7.2], abs=2e-3)


def test_a_plane_through_a_flat_face_draws_its_outline_and_no_noise(show):
    tier = revolve([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 1)
    (line,) = show(model(tier), "contours", "--contours", 1).lines
    assert norm(line[:, :2]) == pytest.approx(2, abs=1e-6)
    assert length(line) == pytest.approx(4 * np.pi, rel=0.01)


def test_contours_of_a_saddle_are_hyperbolas_and_stop_at_a_hole(show):
    holed = {**SADDLE, "holes": [{"center": [0.5, 0.5], "radius": 0.3}]}
    obj = show(model(holed), "contours", "--contour-step", 0.15, "--tolerance", 1e-3)
    for line in obj.lines:
        x, y, z = densified(line).T
        assert (np.abs(x * y - z) / np.hypot(x, y)).max() <= 1e-3
        assert np.hypot(x, y).min() >= 0.6 - 1e-3
    assert sum(abs(line[0, 2] - 0.15) < 1e-6 for line in obj.lines) == 4


def test_isophotes_of_a_sphere_are_circles_around_the_light(show):
    obj = show(model(sphere()), "isophotes", "--isophotes", 6, "--light", "2,-1,2", "--tolerance", 1e-3)
    light = np.array([2, -1, 2]) / 3
    assert len(obj.lines) == 5 and all(map(is_closed, obj.line_indices))
    for angle, line in zip(np.radians([150, 120, 90, 60, 30]), obj.lines):
        assert line @ light == pytest.approx(np.cos(angle), abs=1e-6)
        assert np.abs(norm(densified(line) - np.cos(angle) * light) - np.sin(angle)).max() <= 1e-3


def test_isophotes_end_at_creases(show):
    obj = show(model(*can(1, 2)), "isophotes", "--isophotes", 4, "--light", "x")
    assert [len(line) for line in obj.lines] == [2] * 6
    assert [length(line) for line in obj.lines] == pytest.approx([2] * 6)
    assert sorted(line[0, 0] for line in obj.lines) == pytest.approx(np.repeat([-1, 0, 1], 2) * 0.5 ** 0.5, abs=1e-5)


def test_isocurves_of_a_sphere_are_meridians_and_parallels(show):
    obj = show(model(sphere()), "isocurves", "--isocurves", 4, "--tolerance", 1e-6)
    parallels = [2 * np.pi * radius for radius in (0.5 ** 0.5, 1, 0.5 ** 0.5)]
    assert [length(line) for line in obj.lines] == pytest.approx([np.pi] * 5 + parallels, rel=1e-5)
    assert max(np.abs(norm(densified(line)) - 1).max() for line in obj.lines) <= 1e-6


def test_isocurves_honour_segments_and_max_edge(show):
    assert [len(line) for line in show(model(sphere()), "isocurves", "--isocurves", 2, "--segments", 3).lines] == [7] * 3 + [13]
    lines = show(model(plate()), "isocurves", "--max-edge", 0.11).lines
    assert max(norm(np.diff(line, axis=0)).max() for line in lines) <= 0.11
    assert [len(line) for line in show(model(plate()), "isocurves").lines] == [2] * 18


@pytest.mark.parametrize("seed", range(4))
def test_isocurves_are_clipped_to_trims_and_overlapping_holes(show, seed):
    random = np.random.default_rng(seed)
    centres, radii = random.uniform(0, 1, (5, 2)), random.uniform(0.05, 0.2, 5)
    shape = plate(trims=[{"center": [0.5, 0.5], "radius": 0.49}],
                  holes=[{"center": list(centre), "radius": radius} for centre, radius in zip(centres, radii)])

    def clearance(points):
        return np.minimum(0.49 - norm(points - 0.5), (norm(points[:, None] - centres) - radii).min(axis=1))

    lines = show(model(shape), "isocurves", "--isocurves", 7).lines
    for line in lines:
        assert np.abs(clearance(line[[0, -1], :2])).max() < 1e-6
        assert clearance(densified(line)[:, :2]).min() > -1e-6
    grid = np.stack(np.meshgrid(np.arange(8) / 7, (np.arange(20000) + 0.5) / 20000), axis=-1).reshape(-1, 2)
    kept = ((clearance(grid) > 0).sum() + (clearance(grid[:, ::-1]) > 0).sum()) / 20000
    assert sum(map(length, lines)) == pytest.approx(kept, abs=2e-3)


def test_isocurves_keep_the_rim_where_a_trim_runs_along_it(show):
    lines = show(model(plate(trims=[[[0, 0], [1, 0], [1, 1], [0, 1]]])), "isocurves", "--isocurves", 2).lines
    assert [length(line) for line in lines] == pytest.approx([1] * 6)


def test_isocurves_of_a_triangle_run_three_ways(show):
    flat = {"type": "triangle", "points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0]]]}
    lines = show(model(flat), "isocurves", "--isocurves", 4).lines
    assert len(lines) == 12
    assert sum(map(length, lines)) == pytest.approx(2.5 * (2 + 2 ** 0.5))


def test_an_isocurve_follows_a_ripple_that_round_samples_would_miss(show):
    rippled = plate(operations=[{"op": "displace", "function": "0.01 * sin(128 * pi * u)", "direction": [0, 0, 1]}])
    line = show(model(rippled), "isocurves", "--isocurves", 1, "--tolerance", 1e-3).lines[-1]
    x, _, z = densified(line).T
    slope = 1.28 * np.pi
    assert (np.abs(z - 0.01 * np.sin(128 * np.pi * x)) / np.hypot(1, slope)).max() <= 1e-3
    assert (np.diff(np.sign(np.diff(line[:, 2]))) != 0).sum() == 128


def test_curves_and_trims_are_mapped_onto_the_surface_and_cut_at_the_domain(show):
    arch = [[0.1, 0.1], [0.2, 1.2], [0.8, -0.2], [0.9, 0.9]]
    shape = {**SADDLE, "holes": [{"center": [0.5, 0.5], "radius": 0.25}, {"center": [1, 1], "radius": 0.2}],
             "curves": [{"points": arch}]}
    obj = show(model(shape), "curves", "--tolerance", 1e-4)
    assert [is_closed(indices) for indices in obj.line_indices] == [True, False, False]
    circle, corner, curve = obj.lines
    for line in obj.lines:
        assert line[:, 2] == pytest.approx(line[:, 0] * line[:, 1], abs=1e-6)
    assert np.abs(norm(densified(circle)[:, :2]) - 0.5).max() <= 1e-4
    assert corner[[0, -1], :2] == pytest.approx(np.array([[0.6, 1], [1, 0.6]]), abs=1e-6)
    exact = 2 * BPoly(np.array(arch)[:, None], [0, 1])(np.linspace(0, 1, 100001)) - 1
    assert np.interp(curve[:, 0], *exact.T) == pytest.approx(curve[:, 1], abs=1e-5)


def test_lines_carry_values_in_a_file(convert):
    text = convert(model(sphere(2)), "--format", "ply", "--ascii", "--view", "contours", "--color", "mean").decode()
    rows = [line.split() for line in text.split("end_header\n")[1].splitlines()]
    values = [float(row[-1]) for row in rows if len(row) > 2]
    assert values and values == pytest.approx([0.5] * len(values), rel=1e-5)


@pytest.mark.parametrize("shape, points, edges", [
    (graph(np.eye(3, 4)), 12, 17),
    ({**graph(np.eye(4, 3)), "degree": [2, 2], "periodic": [True, False]}, 12, 20),
    ({"type": "triangle", "points": [[[0, 0, 0], [0, 1, 1], [0, 2, 0]], [[1, 0, 1], [1, 1, 1]], [[2, 0, 0]]]}, 6, 9),
    ({"type": "solid", "points": [[[[i, j, k] for k in range(3)] for j in range(2)] for i in range(2)]}, 12, 20),
    ({"type": "tetrahedron", "points": [[[[0, 0, 0], [0, 0, 1]], [[0, 1, 0]]], [[[1, 0, 0]]]]}, 4, 6),
])
def test_a_control_net_joins_each_point_to_its_neighbours(show, shape, points, edges):
    obj = show(model(shape), "control_net")
    assert (len(obj.vertices), len(obj.lines)) == (points, edges)


@pytest.mark.parametrize("shape, options, words", [
    (plate(), ["--view", "curves"], "has none"),
    (plate(), ["--view", "contours"], "contour_axis"),
    (plate(), ["--view", "isophotes"], "flat"),
    (sphere(), ["--view", "contours", "--contour-step", 1e-9], "more than 10000 planes"),
    (sphere(), ["--view", "contours", "--contours", 10000, "--max-triangles", 20000], "--max-triangles"),
    (sphere(), ["--view", "isocurves", "--isocurves", 10000, "--max-triangles", 20000], "--max-triangles"),
    (sphere(), ["--view", "isocurves", "--tolerance", 1e-12], "32-bit floats"),
])
def test_a_view_that_cannot_be_made_says_why(refusal, shape, options, words):
    assert words in refusal(model(shape), *options)


@pytest.mark.parametrize("options", [["--normals", "--color", "gaussian"], ["--view", "isophotes", "--isophotes", 6]])
def test_views_are_the_same_at_any_thread_count(convert, options):
    one, many = (convert(SAMPLES / "vase.bpt", "--format", "ply", "--threads", threads, *options) for threads in (1, 4))
    assert one == many
