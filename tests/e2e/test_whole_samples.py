"""Each sample through the whole pipeline, judged by programs that aren't ours."""
import json
import math
import re
import subprocess

import meshio
import pytest
from conftest import SAMPLES

MODELS = sorted(path.name for path in SAMPLES.iterdir() if path.suffix in (".bpt", ".gbp", ".json"))
VOLUMES = {"torus.json": 5 * math.pi ** 2, "ball.json": 4 * math.pi / 3, "cone.json": 0.8 * math.pi, "twisted-bar.json": 4}
CLOSED = [*VOLUMES, "vase.bpt", "trefoil.json", "flange.json", "bracket.json", "football.json", "pear.json"]


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, errors="replace").stdout


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("name", CLOSED)
def test_admesh_finds_nothing_to_repair_in_a_closed_sample(patchmill, tmp_path, name):
    stats = json.loads(patchmill("convert", SAMPLES / name, "-o", tmp_path / "x.stl.gz", "--stats").stderr)
    output_of("gzip", "-d", tmp_path / "x.stl.gz")
    report = {label.strip(): float(value) for label, value in
              re.findall(r"([A-Z][\w ]+?) *: *([\d.]+)", output_of("admesh", tmp_path / "x.stl"))}
    assert report["Number of facets"] == stats["triangles"] and stats["open_edges"] == 0
    for fault in ("Total disconnected facets", "Degenerate facets", "Facets reversed", "Backwards edges"):
        assert report[fault] == 0, fault
    if name in VOLUMES:
        assert report["Volume"] == pytest.approx(VOLUMES[name], rel=0.02)


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("form", ["stl", "obj", "ply"])
def test_assimp_and_meshio_read_the_counts_that_stats_gives(patchmill, tmp_path, form):
    path = tmp_path / f"flange.{form}"
    stats = json.loads(patchmill("convert", SAMPLES / "flange.json", "-o", path, "--stats").stderr)
    mesh = meshio.read(path)
    assert (len(mesh.points), len(mesh.get_cells_type("triangle"))) == (stats["vertices"], stats["triangles"])
    assert stats["vertices"] - stats["triangles"] / 2 == 2 - 2 * 7  # Euler's formula, with seven holes
    assert int(re.search(r"Faces: *(\d+)", output_of("assimp", "info", path, "--raw"))[1]) == stats["triangles"]


@pytest.mark.parametrize("name", MODELS)
def test_the_bytes_are_the_same_at_any_thread_count(convert, name):
    options = ("--tolerance", "0.01%", "--format", "ply", "--normals", "--compress", "gzip")
    assert len({convert(SAMPLES / name, *options, "--threads", count) for count in (1, 2, 7)}) == 1


@pytest.mark.no_sanitizer
def test_one_large_face_has_the_same_bytes_at_any_thread_count(convert):
    options = ("--tolerance", "0.0005%", "--compress", "gzip")
    assert len({convert(SAMPLES / "torus.json", *options, "--threads", count) for count in (1, 3)}) == 1
