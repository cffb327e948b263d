"""The sampled inside of solids: counts from combinatorics, and volumes from geometry."""
from collections import Counter

import meshio
import numpy as np
import pytest

from conftest import SAMPLES, model_bytes
from view_support import ball, block, model, moved, plate, read_obj

CORNER = {"type": "tetrahedron", "points": [[[[0, 0, 0], [0, 0, 1]], [[0, 1, 0]]], [[[1, 0, 0]]]]}
CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]) * 2 - 1


def volumes(mesh):
    """Of a hexahedron by Gauss's rule on its Jacobian, which is exact for a trilinear map."""
    (cells,) = mesh.cells
    corners = mesh.points[cells.data].astype(float)
    if cells.type == "tetra":
        return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    total = 0
    for node in CUBE / 3 ** 0.5:
        factors = 1 + CUBE * node
        total = total + np.linalg.det((CUBE * factors.prod(axis=1)[:, None] / factors / 8).T @ corners)
    return total


@pytest.fixture
def cells(convert, tmp_path):
    def read(shape, *options):
        (tmp_path / "cells.vtu").write_bytes(convert(shape, "--format", "vtu", "--view", "cells", *options))
        return meshio.read(tmp_path / "cells.vtu")
    return read


@pytest.fixture
def show(convert):
    return lambda shape, view, *options: read_obj(convert(shape, "--format", "obj", "--view", view, *options))


def test_the_cells_of_a_ball_add_up_to_its_volume_with_an_error_of_second_order(cells):
    errors = [1 - volumes(cells(model(ball()), "--segments", n)).sum() / (4 * np.pi / 3) for n in (4, 8, 16)]
    assert 0 < errors[2] < 0.01
    assert [errors[0] / errors[1], errors[1] / errors[2]] == pytest.approx([4, 4], rel=0.05)


@pytest.mark.parametrize("n", [1, 3, 12])
def test_a_ball_shares_its_seam_its_axis_and_its_centre(cells, n):
    mesh = cells(model(ball()), "--segments", n)
    assert len(mesh.points) == 1 + n * (2 + 4 * n * (2 * n - 1))
    assert len(volumes(mesh)) == 8 * n**3 and volumes(mesh).min() > 0


@pytest.mark.parametrize("shape, size", [(block(), 1), (CORNER, 1 / 6)], ids=["block", "tetrahedron"])
@pytest.mark.parametrize("seed", range(4))
def test_volumes_are_positive_whatever_the_handedness(cells, shape, size, seed):
    matrix = np.random.default_rng(seed).normal(size=(3, 4))
    matrix[0] *= np.sign(np.linalg.det(matrix[:, :3])) * (-1) ** seed
    each = size * abs(np.linalg.det(matrix[:, :3])) / 27
    assert volumes(cells(model(moved(shape, matrix)), "--segments", 3)) == pytest.approx([each] * 27, rel=1e-3)


def test_glued_solids_share_their_wall_across_a_gap_that_sew_allows(cells):
    turned = moved(block(), [[0, 0, -1, 2.00001], [1, 0, 0, 0], [0, 1, 0, 0]])
    assert len(cells(model(block(), turned), "--segments", 2).points) == 45
    assert len(cells(model(block(), turned), "--segments", 2, "--sew", 0).points) == 54
    assert len(cells(model(block(), block(1.01)), "--segments", 2).points) == 54


def test_the_two_sides_of_a_thin_solid_stay_apart(cells):
    mesh = cells(model(moved(block(), np.diag([1, 1, 1e-5, 1]))), "--segments", 2)
    assert len(mesh.points) == 27 and volumes(mesh).sum() == pytest.approx(1e-5)


def test_the_cone_of_four_tetrahedra_is_one_body(cells):
    mesh = cells(SAMPLES / "cone.json", "--segments", 16)
    radius, height = mesh.points[:, 0].max(), np.ptp(mesh.points[:, 2])
    assert volumes(mesh).min() > 0
    assert volumes(mesh).sum() == pytest.approx(np.pi * radius**2 * height / 3, rel=0.01)
    sides = Counter(frozenset(cell) - {node} for cell in mesh.cells[0].data.tolist() for node in cell)
    assert max(sides.values()) == 2
    outer = mesh.points[[list(side) for side, count in sides.items() if count == 1]]
    on_base = outer[..., 2] < 1e-6
    on_mantle = np.abs(np.hypot(outer[..., 0], outer[..., 1]) / radius + outer[..., 2] / height - 1) < 1e-5
    assert (on_base.all(axis=1) | on_mantle.all(axis=1)).all()


@pytest.mark.parametrize("shape, counts", [(block(), (64, 144, 108)), (CORNER, (20, 64, 72))])
def test_points_edges_and_faces_come_once_each(show, shape, counts):
    points, edges, faces = (show(model(shape), view, "--segments", 3) for view in ("points", "edges", "faces"))
    assert (len(points.points), len(edges.lines), len(faces.faces)) == counts


def test_the_net_of_a_ball_has_the_euler_characteristic_of_a_ball(show):
    points, edges, faces = (show(model(ball()), view, "--segments", 3) for view in ("points", "edges", "faces"))
    assert len(points.points) - len(edges.lines) + len(faces.faces) - 8 * 27 == 1
    assert all(len(set(face)) == len(face) for face in faces.faces)


def test_the_default_is_eight_segments_or_what_the_limit_allows(cells):
    assert len(volumes(cells(model(block())))) == 512
    assert len(volumes(cells(model(block()), "--max-triangles", 400))) == 27


def test_a_folded_solid_is_named_and_still_has_positive_cells(patchmill, tmp_path):
    folded = {"type": "solid", "points": [[[[x, j, k] for k in (0, 1)] for j in (0, 1)] for x in (0, 3, 1)]}
    done = patchmill("convert", "-", "-o", tmp_path / "x.vtu", "--view", "cells", input=model_bytes(model(folded)))
    assert "inverted" in done.stderr
    assert volumes(meshio.read(tmp_path / "x.vtu")).min() > 0


@pytest.mark.parametrize("shapes, options, status, words", [
    ([plate()], [], 1, "has neither"),
    ([block(5), plate()], [], 0, "leaves out 1 other object"),
    ([block()], ["--segments", 1000], 1, "--max-triangles"),
    ([block(1e7)], [], 1, "32-bit floats"),
])
def test_what_cannot_be_sampled_is_said(patchmill, shapes, options, status, words):
    assert words in patchmill("convert", "-", "-o", "-", "--format", "vtu", "--view", "cells", *options,
                              input=model_bytes(model(*shapes)), status=status).stderr
