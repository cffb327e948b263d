"""STL, OBJ, PLY, GLB and VTU, read back by programs that aren't ours."""
import json
import re
import zlib
from pathlib import Path

import meshio
import numpy as np
import pytest
from conftest import SAMPLES
from output_support import GABLE, TORUS, TORUS_AND_GABLE, Glb, output_of, read_with_vtk, stl_triangles

COARSE = ("--tolerance", 0.05)
FORMS = ["stl", "stl --ascii", "obj", "obj --normals", "ply", "ply --ascii", "ply --normals --color mean",
         "ply --ascii --normals --color object", "vtu", "vtu --ascii", "vtu --normals --color mean", "glb"]
plain_build_only = pytest.mark.no_sanitizer


def meshio_triangles(path):
    mesh = meshio.read(path)
    return mesh.points[np.concatenate([cells.data for cells in mesh.cells])].astype(np.float32)


def vtk_triangles(path):
    data = read_with_vtk(path)
    return np.float32([[data.GetPoint(data.GetCell(cell).GetPointId(corner)) for corner in range(3)]
                       for cell in range(data.GetNumberOfCells())])


def assimp_triangles(path):
    output_of("assimp", "export", path, path.with_name("assimp.stl"), "-fstlb")
    return stl_triangles(path.with_name("assimp.stl").read_bytes())


@plain_build_only
@pytest.mark.parametrize("form", FORMS)
def test_other_programs_read_the_same_triangles_from_every_format(convert, write, form):
    extension, *options = form.split()
    path = write(TORUS_AND_GABLE, f"x.{extension}", *COARSE, *options)
    wanted = stl_triangles(convert(TORUS_AND_GABLE, *COARSE))
    if extension != "glb":
        assert np.array_equal(vtk_triangles(path), wanted)
    # meshio wants as many normals in an OBJ as vertices, and a crease has more.
    if form not in ("glb", "obj --normals"):
        assert np.array_equal(meshio_triangles(path), wanted)
    if extension != "vtu":
        assert assimp_triangles(path) == pytest.approx(wanted, abs=2e-6)  # it doesn't round text correctly


@plain_build_only
@pytest.mark.parametrize("options", [[], ["--ascii"]])
def test_admesh_agrees_with_the_normals_of_an_stl(write, options):
    report = output_of("admesh", write({"objects": [TORUS]}, "x.stl", *options))
    assert ("ASCII" if options else "Binary") + " STL file" in report
    assert re.search(r"Normals fixed *: *0\n", report) and re.search(r"Facets reversed *: *0\n", report)
    assert float(re.search(r"Volume *: *(\S+)", report)[1]) == pytest.approx(5 * np.pi ** 2, rel=0.02)


@plain_build_only
@pytest.mark.parametrize("form", ["stl --ascii", "obj"])
def test_text_far_from_the_origin_loses_nothing_when_read_as_doubles(convert, write, form):
    far = {"objects": [GABLE], "operations": {"op": "transform", "matrix": [[1, 0, 0, 5000.123], [0, 1, 0, 0], [0, 0, 1, 0]]}}
    extension, *options = form.split()
    mesh = meshio.read(write(far, f"x.{extension}", "--tolerance", 0.002, *options))
    assert set(mesh.points[:, 0]) == set(stl_triangles(convert(far, "--tolerance", 0.002))[..., 0].ravel().astype(float))


def shades(path):
    """For each corner of each triangle: its position, normal, Gaussian curvature, and sRGB levels."""
    if path.suffix == ".glb":
        glb = Glb(path.read_bytes())
        light = glb.corners("COLOR_0")[:, :3] / 65535
        levels = 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        return glb.corners("POSITION"), glb.corners("NORMAL"), glb.corners("_GAUSSIAN_CURVATURE"), levels.round()
    mesh = meshio.read(path)
    data, corners = mesh.point_data, mesh.get_cells_type("triangle").ravel()
    if path.suffix == ".ply":
        data["normals"] = np.column_stack([data[key] for key in ("nx", "ny", "nz")])
        data["color"] = np.column_stack([data[key] for key in ("red", "green", "blue")]).astype(np.uint8)
    return [column[corners] for column in (mesh.points, data["normals"], data["gaussian_curvature"], data["color"])]


@plain_build_only
@pytest.mark.parametrize("form", ["ply", "ply --ascii", "vtu", "vtu --ascii", "glb"])
def test_normals_values_and_colours_stay_with_their_corners(write, form):
    extension, *options = form.split()
    options += [*COARSE, "--normals", "--color", "gaussian"]
    points, normals, curvatures, colors = shades(write(TORUS_AND_GABLE, f"x.{extension}", *options))
    on_ring = points[:, 2] < 2
    radii = np.hypot(points[on_ring, 0], points[on_ring, 1])
    assert normals[on_ring] == pytest.approx(points[on_ring] - points[on_ring] * [1, 1, 0] * (2.5 / radii)[:, None], abs=1e-5)
    assert curvatures[on_ring] == pytest.approx((radii - 2.5) / radii, abs=1e-5)
    # The ridge has a normal for each side.
    sides = np.sign(points[~on_ring, 0].reshape(-1, 3).sum(axis=1)).repeat(3)
    assert normals[~on_ring] == pytest.approx(np.column_stack([sides, 0 * sides, abs(sides)]) / 2 ** 0.5, abs=1e-6)
    redness = colors[:, 0].astype(int) - colors[:, 2]
    assert (redness[curvatures > 0.2] > 40).all() and (redness[curvatures < -0.2] < -40).all()
    assert np.array_equal(colors, shades(write(TORUS_AND_GABLE, "y.ply", *options))[3])


@plain_build_only
def test_an_obj_shares_the_vertices_of_a_crease_but_not_its_normals(write):
    path = write({"objects": [GABLE]}, "x.obj", "--normals", "--segments", 1)
    assert (path.read_text().count("\nv "), path.read_text().count("\nvn ")) == (6, 8)
    data = read_with_vtk(path)
    for cell in range(data.GetNumberOfCells()):
        corners = [data.GetCell(cell).GetPointId(corner) for corner in range(3)]
        side = np.sign(sum(data.GetPoint(corner)[0] for corner in corners))
        for corner in corners:
            assert data.GetPointData().GetNormals().GetTuple(corner) == pytest.approx([side / 2 ** 0.5, 0, 0.5 ** 0.5])


def segments(path):
    if path.suffix == ".glb":
        return Glb(path.read_bytes()).corners("POSITION", mode=1).reshape(-1, 2, 3)
    if path.suffix == ".ply":
        output_of("assimp", "info", path, "--raw")
        header, body = path.read_bytes().split(b"end_header\n")
        count = int(re.search(rb"element vertex (\d+)", header)[1])
        return np.frombuffer(body, "3<f4", count)[np.frombuffer(body, "2<i4", offset=12 * count)]
    data = read_with_vtk(path)
    lines = ([data.GetPoint(data.GetCell(cell).GetPointId(i)) for i in range(data.GetCell(cell).GetNumberOfPoints())]
             for cell in range(data.GetNumberOfCells()))
    return [pair for line in lines for pair in zip(line, line[1:])]


@plain_build_only
@pytest.mark.parametrize("extension", ["obj", "ply", "vtu", "glb"])
def test_lines_are_the_legs_of_the_control_net(write, extension):
    nets = [np.array(GABLE["points"]) + [0, shift, 0] for shift in (0, 4)]
    path = write({"objects": [GABLE | {"points": net.tolist()} for net in nets]}, f"x.{extension}", "--view", "control_net")
    legs = [pair for net in nets for row in (*net, *net.swapaxes(0, 1)) for pair in zip(row, row[1:])]
    assert sorted(sorted(map(tuple, pair)) for pair in segments(path)) == sorted(sorted(map(tuple, pair)) for pair in legs)


@plain_build_only
def test_each_cell_of_a_vtu_knows_its_object(write):
    mesh = meshio.read(write(TORUS_AND_GABLE, "x.vtu", *COARSE))
    assert {name: int(number) for name, number in mesh.field_data.items()} == {"ring": 1, "gable": 2}
    heights = mesh.points[mesh.get_cells_type("triangle")][:, 0, 2]
    assert np.array_equal(mesh.cell_data["object"][0], np.where(heights < 2, 1, 2))


@plain_build_only
def test_the_khronos_validator_finds_no_fault(write):
    cases = [
        (TORUS_AND_GABLE, *COARSE),
        (TORUS_AND_GABLE, *COARSE, "--normals=no", "--color", "object", "--opacity", 0.5),
        (TORUS_AND_GABLE, *COARSE, "--color", "mean"),
        (TORUS_AND_GABLE, *COARSE, "--view", "isocurves", "--color", "gaussian"),
        (TORUS_AND_GABLE, *COARSE, "--view", "contours", "--contour-step", 3),  # misses the gable
        (TORUS_AND_GABLE, "--view", "control_net"),
        ({"objects": [GABLE | {"name": '"\\\n\0\u2028é'}]},),
        (SAMPLES / "vase.bpt", "--tolerance", "1%"),  # has poles
        (SAMPLES / "cone.json", "--tolerance", "1%"),  # has an apex
        (SAMPLES / "klein-bottle.json", "--tolerance", "1%", "--color", "isophotes"),
        *[(SAMPLES / "ball.json", "--view", view, "--segments", 2) for view in ("points", "edges", "faces")],
        # 65,536 vertices: one too many for 16-bit indices.
        ({"objects": [{"points": GABLE["points"][:2]}]}, "--segments", 255),
    ]
    paths = [write(model, f"{number}.glb", *options) for number, (model, *options) in enumerate(cases)]
    assert Glb(paths[-1].read_bytes()).json["accessors"][0]["count"] == 65536
    assert json.loads(output_of("node", Path(__file__).with_name("validate_glb.js"), *paths)) == {str(path): [] for path in paths}
    material, = Glb(paths[1].read_bytes()).json["materials"]
    assert (material["alphaMode"], material["pbrMetallicRoughness"]["baseColorFactor"][3]) == ("BLEND", 0.5)


@pytest.mark.parametrize("compress", ["gzip", "best"])
def test_a_file_of_many_blocks_is_one_gzip_member_at_any_thread_count(convert, tmp_path, compress):
    model, options = {"objects": [GABLE]}, ("--segments", 100, "--format", "obj", "--normals")
    plain = convert(model, *options)
    packed, = {convert(model, *options, "--compress", compress, "--threads", count) for count in (1, 3)}
    unpacker = zlib.decompressobj(wbits=31)
    assert unpacker.decompress(packed) == plain and unpacker.eof and not unpacker.unused_data
    assert len(plain) > 2 << 20 and len(packed) < len(plain) / 3
    (tmp_path / "x.gz").write_bytes(packed)
    assert output_of("gzip", "-dc", tmp_path / "x.gz") == plain.decode()


@plain_build_only
@pytest.mark.parametrize("options, said", [
    ("--color mean", "format stl has no colours; leave out the option `color`, or use format ply, glb, vtu or png"),
    ("--normals", "format stl has no surface normals"),
    ("--format ply --opacity 0.5", "use format glb or png"),
    ("--format glb --ascii", "format glb has no text form"),
    ("--view contours", "format stl can't hold the lines of view contours"),
    ("--format obj --view cells", "use format vtu or png"),
    ("--format svg", "or a view of lines"),
])
def test_what_a_format_cant_hold_is_an_error_that_names_those_that_can(patchmill, options, said):
    done = patchmill("convert", SAMPLES / "ball.json", "-o", "-", *options.split(), status=None)
    assert done.returncode in (1, 2) and said in done.stderr and not done.stdout
