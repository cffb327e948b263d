"""Solids, triangles and n-sided patches through the whole pipeline."""
import itertools
import json
import math
import re

import numpy as np
import pytest
from conftest import SAMPLES
from shape_support import SQUARE, TRIANGLE, Mesh, box_net, run

MIRROR = {"op": "transform", "matrix": [[-1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]}
TETRAHEDRON = {"type": "tetrahedron", "points": [[[[0, 0, 0], [0, 0, 1]], [[0, 1, 0]]], [[[1, 0, 0]]]]}


def sample(name):
    return json.loads((SAMPLES / name).read_text())["objects"]


def block(low, high):
    return {"type": "solid", "points": box_net(low, high).tolist()}


def pipe():
    """Radii 1 and 2 and height 3, with a seam."""
    circle = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    return {"type": "solid", "degree": [2, 1, 1], "knots": [[0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4], *[[0, 0, 1, 1]] * 2],
            "points": [[[[r * x, r * y, z] for z in (0, 3)] for r in (1, 2)] for x, y in circle],
            "weights": [[[1 / math.hypot(x, y)] * 2] * 2 for x, y in circle]}


def octahedron():
    """Eight tetrahedra, half of them left-handed."""
    return [TETRAHEDRON | {"operations": [{"op": "transform", "matrix": (np.eye(3, 4) * [*signs, 0]).tolist()}]}
            for signs in itertools.product((1, -1), repeat=3)]


# name: objects, Euler characteristic, volume
BODIES = {"ball": (sample("ball.json"), 2, 4 * math.pi / 3), "cone": (sample("cone.json"), 2, 0.8 * math.pi),
          "pipe": ([pipe()], 0, 9 * math.pi), "octahedron": (octahedron(), 2, 4 / 3),
          "glued blocks": ([block([0, 0, 0], [1, 1, 1]), block([3, 0, 0], [1, 1, 1])], 2, 3)}


@pytest.mark.parametrize("name", BODIES)
@pytest.mark.parametrize("operations", [[], [MIRROR], [{"op": "elevate"}, {"op": "to_bezier"}]],
                         ids=["plain", "mirrored", "in pieces"])
def test_collapsed_walls_seams_and_glued_walls_leave_one_outward_shell(name, operations):
    objects, euler, volume = BODIES[name]
    Mesh(objects, 0.004, operations=operations).assert_closed(euler, volume)


def test_a_solid_that_folds_is_meshed_with_a_warning_that_gives_the_place():
    points = box_net([0, 0, 0], [1, 1, 1], (4, 4, 4))
    points[1:3, 1:3, 1:3, 0] = np.array([3, -2])[:, None, None]  # the walls stay, and the core runs backward
    warning = Mesh([{"type": "solid", "name": "core", "points": points.tolist()}], 0.01).warnings
    assert "/objects/0 (core) folds through itself" in warning
    assert np.allclose(json.loads("[%s]" % re.search(r"\(u, v, w\) = \((.*?)\)", warning)[1]), 0.5, atol=0.02)


def test_a_drilled_triangle_is_sewn_to_a_rectangle():
    beside = {"points": [[[-1, 0, 0], [-1, 1, 0]], [[0, 0, 0], [0, 1, 0]]], "weights": [[1, 1], [1, 3]]}
    mesh = Mesh([TRIANGLE | {"holes": [{"center": [0.3, 0.3], "radius": 0.2}]}, beside], 1e-4)
    assert mesh.euler == 0 and mesh.area == pytest.approx(1.5 - math.pi * 0.04, abs=2e-4)
    assert (mesh.open_edges[:, :, 0] != 0).any(1).all()


def dome(sides, degree):
    """Two layers of each ribbon, over a polygon whose sides arch."""
    corners = np.array([[math.cos(2 * math.pi * i / sides), math.sin(2 * math.pi * i / sides), 0] for i in range(sides)])
    ribbons = np.zeros((sides, 2, degree + 1, 3))
    for i, k in itertools.product(range(sides), range(2)):
        layer = np.linspace(corners[i], corners[(i + 1) % sides], degree + 1 - 2 * k) * (1 - 2 * k / degree)
        layer[:, 2] = 1 - (layer ** 2).sum(1)
        ribbons[i, k, k:degree + 1 - k] = layer
    ribbons[:, 1, 0], ribbons[:, 1, -1] = np.roll(ribbons[:, 0, -2], 1, 0), np.roll(ribbons[:, 0, 1], -1, 0)
    return ribbons


def split_curve(points, t):
    """De Casteljau's algorithm."""
    first, second = [], []
    while len(points):
        first, second = [*first, points[0]], [points[-1], *second]
        points = points[:-1] * (1 - t) + points[1:] * t
    return np.array(first), np.array(second)


@pytest.mark.parametrize("sides, degree", [(3, 4), (4, 3), (5, 5), (6, 3), (7, 6)])
def test_a_network_with_t_nodes_closes(sides, degree):
    """Two domes, and between them a wall of ordinary patches, two to each side."""
    top = dome(sides, degree)
    bottom = top * [1, 1, -1] - [0, 0, 1]
    walls = [{"points": [upper.tolist(), lower.tolist()]} for i in range(sides)
             for upper, lower in zip(split_curve(top[i, 0], 0.2 + 0.1 * i), split_curve(bottom[i, 0], 0.2 + 0.1 * i))]
    Mesh([{"type": "nsided", "ribbons": ribbons.tolist()} for ribbons in (top, bottom)] + walls, 0.002).assert_closed()


def test_a_fitted_patch_passes_through_its_targets_and_keeps_its_rim():
    ribbons, targets = dome(5, 3), [[0, 0, 1.3], [0.2, 0.1, 1.1]]
    operations = [{"op": "elevate", "by": 3}, {"op": "fit", "targets": targets, "smoothing": 1e-8}]
    mesh = Mesh([{"type": "nsided", "ribbons": ribbons.tolist()}], 0.001, operations=operations)
    assert mesh.distance_from(targets + [split_curve(ribbon[0], 0.4)[1][0] for ribbon in ribbons]) < 0.001


def moved_corner():
    ribbons = dome(5, 3)
    ribbons[3, 0, 0, 2] += 0.1
    return {"type": "nsided", "ribbons": ribbons.tolist()}


@pytest.mark.parametrize("shape, pointer", [
    (moved_corner(), "/objects/1/ribbons/3/0/0"),
    (TRIANGLE | {"points": SQUARE["points"]}, "/objects/1/points/1"),
    (TETRAHEDRON | {"points": block([0, 0, 0], [1, 1, 1])["points"]}, "/objects/1/points/0/1")])
def test_a_bad_net_is_refused_with_its_pointer(shape, pointer):
    assert pointer in run([SQUARE, shape], status=1).stderr
