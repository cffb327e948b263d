"""The report, against shapes whose measures and joints are known."""
import json

import numpy as np
import pytest

from conftest import SAMPLES, model_bytes
from view_support import ball, block, can, graph, model, moved, norm, plate, revolve, sphere, torus


@pytest.fixture
def inspect(patchmill):
    return lambda shape, *options: json.loads(patchmill("inspect", "-", *options, input=model_bytes(shape)).stdout)


def classes(edge):
    return " ".join(name for name in ("C0", "G1", "C1", "G2") if edge[name])


@pytest.mark.parametrize("shapes, area, volume, shells, euler", [
    ([sphere(2)], 16 * np.pi, 32 * np.pi / 3, 1, 2),
    ([torus(3, 1)], 12 * np.pi**2, 6 * np.pi**2, 1, 0),
    (can(1, 2), 6 * np.pi, 2 * np.pi, 1, 2),
    ([revolve([(0, 0), (3, 0), (0, 4)], 1)], 24 * np.pi, 12 * np.pi, 1, 2),
    ([sphere(2), sphere(1)], 20 * np.pi, 28 * np.pi / 3, 2, 4),
    ([ball()], 4 * np.pi, 4 * np.pi / 3, 1, 2),
    ([block(), block(1)], 10, 2, 1, 2),
], ids=["sphere", "torus", "can", "cone", "cavity", "ball", "glued"])
def test_closed_shapes_are_measured_exactly_at_a_coarse_tolerance(inspect, shapes, area, volume, shells, euler):
    report = inspect(model(*shapes), "--tolerance", "1%")
    assert (report["area"], report["volume"]) == pytest.approx((area, volume), rel=1e-6)
    assert report["closed"] and report["orientable"] and report["manifold"] and report["open_edges"] == []
    assert (report["shells"], report["euler_characteristic"]) == (shells, euler)


def lens(r, distance):
    return 2 * r**2 * np.arccos(distance / 2 / r) - distance / 2 * (4 * r**2 - distance**2) ** 0.5


@pytest.mark.parametrize("loops, area", [
    ({"holes": [{"center": [0.4, 0.55], "radius": 0.3}]}, 1 - 0.09 * np.pi),
    ({"holes": [{"center": [1, 0.5], "radius": 0.3}]}, 1 - 0.045 * np.pi),
    ({"trims": [{"center": [0.5, 0.5], "radius": r} for r in (0.4, 0.3, 0.1)]}, 0.08 * np.pi),
    ({"trims": [[[0.1, 0.1], [0.9, 0.2], [0.3, 0.8]]]}, 0.27),
    ({"holes": [{"center": [x, 0.5], "radius": 0.2} for x in (0.38, 0.6)]}, 1 - 0.08 * np.pi + lens(0.2, 0.22)),
])
def test_the_area_is_that_of_the_trimmed_surface(inspect, loops, area):
    assert inspect(model(plate(**loops)))["area"] == pytest.approx(area, rel=1e-4)


def test_open_edges_are_placed(inspect):
    bottom, wall, _ = can(1, 2)
    report = inspect(model(bottom, {**wall, "name": 'the "wall"'}))
    assert not report["closed"] and report["volume"] is None
    (rim,) = report["open_edges"]
    assert rim["loop"] and rim["length"] == pytest.approx(2 * np.pi, rel=0.01)
    assert rim["mesh_edges"] == report["mesh"]["open_edges"]
    assert rim["box"]["low"] + rim["box"]["high"] == pytest.approx([-1, -1, 2, 1, 1, 2], abs=0.01)
    assert rim["objects"] == [{"index": 1, "name": 'the "wall"', "pointer": "/objects/1", "line": 1}]


@pytest.mark.parametrize("seed", range(4))
def test_the_box_of_a_turned_ellipsoid_is_right_within_the_tolerance(inspect, seed):
    matrix = np.random.default_rng(seed).normal(size=(3, 4))
    reach, centre = norm(matrix[:, :3]), matrix[:, 3]
    box = inspect(model(moved(sphere(), matrix)), "--tolerance", 1e-4)["box"]
    assert box["low"] + box["high"] == pytest.approx([*(centre - reach), *(centre + reach)], abs=1e-4)


def test_the_model_is_counted_as_it_was_read(inspect):
    grid = {"type": "interpolated", "points": [[[i, j, 5 + i * j] for j in range(3)] for i in range(3)]}
    report = inspect(model(plate(holes=[{"center": [0.5, 0.5], "radius": 0.1}]), block(3), grid))
    assert report["format"] == "json" and report["objects"] == 3 and report["faces"] == 8
    assert {name: count for name, count in report["types"].items() if count} == {"surface": 1, "solid": 1, "interpolated": 1}
    assert (report["control_points"], report["trim_loops"]) == (21, 1)
    assert report["box"]["low"] + report["box"]["high"] == pytest.approx([0, 0, 0, 4, 2, 9], abs=1e-5)
    vase = inspect(SAMPLES / "vase.bpt")
    assert vase["format"] == "bpt" and vase["dialect"]


def strip(heights, x):
    return graph([[z, z] for z in heights], x)


# Each goes on from z = x^2 on [-1, 0].
@pytest.mark.parametrize("right, expected, angle", [
    (strip([0, 0, 1], (0, 1)), "C0 G1 C1 G2", 0),
    (strip([0, 0, 4], (0, 2)), "C0 G1 G2", 0),
    (strip([0, 0, 2], (0, 1)), "C0 G1 C1", 0),
    (strip([0, 0, -1], (0, 1)), "C0 G1 C1", 0),
    (strip([0, 0, 1], (0, 2)), "C0 G1", 0),
    (strip([0, 0.5, 1], (0, 1)), "C0", 45),
    (strip([0, 0.005, 1], (0, 1)), "C0", np.degrees(np.arctan(0.01))),
])
@pytest.mark.parametrize("turns", [0, 1, 2])
def test_a_joint_is_classed_however_its_parameters_are_turned(inspect, right, expected, angle, turns):
    points = np.rot90(np.array(right["points"]), turns)[::-1 if turns == 2 else 1]
    (edge,) = inspect(model(strip([1, 0, 0], (-1, 0)), {"points": points.tolist()}))["shared_edges"]
    assert classes(edge) == expected
    assert edge["angle"] == pytest.approx(angle, abs=1e-4) and edge["gap"] == 0
    assert edge["length"] == pytest.approx(1) and sorted([edge["from"], edge["to"]]) == [[0, 0, 0], [0, 1, 0]]


def test_a_kink_in_the_middle_of_a_straight_edge_is_found(inspect):
    report = inspect(model(graph([[0, 0], [0, 0]], (-1, 0)), graph([[0, 0, 0], [0, 0.002, 0]], (0, 0.01))), "--angle", 0)
    (edge,) = report["shared_edges"]
    assert classes(edge) == "C0"
    assert edge["angle"] == pytest.approx(np.degrees(np.arctan(0.1)), rel=0.01)
    assert edge["angle_at"] == pytest.approx([0, 0.5, 0], abs=0.05)


def test_a_sewn_gap_is_measured_and_is_not_c0_past_the_tolerance(inspect):
    pair = model(plate(), graph([[0, 0], [0, 0]], (1.0001, 2)))
    (edge,) = inspect(pair)["shared_edges"]
    assert edge["gap"] == pytest.approx(1e-4, rel=0.01) and edge["C0"]
    report = inspect(pair, "--tolerance", 1e-5)
    assert classes(report["shared_edges"][0]) == "" and report["warnings"]


def test_the_seam_of_a_sphere_is_smooth_up_to_its_poles(inspect):
    assert {classes(edge) for edge in inspect(model(sphere()))["shared_edges"]} == {"C0 G1 C1 G2"}


def test_two_triangles_that_halve_a_square_are_c1(inspect):
    halves = [{"type": "triangle", "points": [[corner, [0, 1, 0]], [[1, 0, 0]]]} for corner in ([0, 0, 0], [1, 1, 0])]
    report = inspect(model(*halves))
    assert [classes(edge) for edge in report["shared_edges"]] == ["C0 G1 C1 G2"]
    assert report["area"] == pytest.approx(1)


def test_a_klein_bottle_is_closed_and_smooth_but_has_no_inside(inspect):
    report = inspect(SAMPLES / "klein-bottle.json")
    assert report["closed"] and not report["orientable"] and report["volume"] is None
    assert report["euler_characteristic"] == 0 and report["warnings"]
    assert report["continuity"]["G1"] == report["continuity"]["shared_edges"] > 0
