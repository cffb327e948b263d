"""PNG, SVG and EPS, as Pillow, librsvg and Ghostscript see them. The sizes follow from a margin of 5%."""
import numpy as np
import pytest
from conftest import SAMPLES
from output_support import GABLE, TORUS, TORUS_AND_GABLE, output_of
from PIL import Image

plain_build_only = pytest.mark.no_sanitizer
FROM_ABOVE = ("--direction", "z", "--width", 200, "--height", 200)


def pixels(path):
    drawn = path.with_name(path.name + ".png")
    if path.suffix == ".svg":
        output_of("rsvg-convert", path, "-o", drawn)
    elif path.suffix == ".eps":
        output_of("gs", "-q", "-dSAFER", "-dEPSCrop", "-r72", "-dGraphicsAlphaBits=4", "-sDEVICE=png16m", "-o", drawn, path)
    else:
        Image.open(drawn := path).verify()
    return np.asarray(Image.open(drawn).convert("RGB")).astype(int)


def ink(path):
    return pixels(path).min(axis=2) < 200


def sheet(left, bottom, right, top, z=0):
    return {"points": [[[x, y, z] for y in (bottom, top)] for x in (left, right)]}


@plain_build_only
@pytest.mark.parametrize("options, size", [([], (1024, 768)), (["--width", 100], (100, 75)), (["--height", 30], (40, 30)),
                                           (["--width", 17, "--height", 4096], (17, 4096))])
def test_a_picture_has_the_size_asked_for(write, options, size):
    for name in ("x.png", "x.svg", "x.eps"):
        assert pixels(write({"objects": [GABLE]}, name, "--view", "control_net", *options)).shape[1::-1] == size


@plain_build_only
def test_a_torus_from_above_is_a_ring_with_no_cracks(write):
    covered = (pixels(write({"objects": [TORUS]}, "x.png", *FROM_ABOVE)) < 255).any(axis=2)
    radii = np.hypot(*(np.indices(covered.shape) - 99.5)) * 3.5 / 90
    assert covered[abs(radii - 2.5) < 0.95].all() and not covered[abs(radii - 2.5) > 1.06].any()


@plain_build_only
def test_a_slanting_edge_is_antialiased(write):
    triangle = {"type": "triangle", "points": [[[0, 0, 0], [0, 7, 0]], [[9, 0, 0]]]}
    reds = pixels(write({"objects": [triangle]}, "x.png", *FROM_ABOVE))[..., 0]
    cover = (255 - reds) / (255 - reds[150, 30])
    assert cover.sum() == pytest.approx(180 * 140 / 2, rel=0.003)
    assert ((cover > 0.1) & (cover < 0.9)).sum() > 150


@plain_build_only
def test_each_translucent_layer_lets_its_share_of_light_through(write):
    model = {"objects": [sheet(0, 0, 2, 3), sheet(1, 0, 3, 3, z=1)]}
    paint = pixels(write(model, "x.png", *FROM_ABOVE))[100, 100]
    row = pixels(write(model, "y.png", *FROM_ABOVE, "--opacity", 0.4))[100]
    for column, layers in [(40, 1), (100, 2), (160, 1)]:
        assert row[column] == pytest.approx(paint + (255 - paint) * 0.6 ** layers, abs=1)


@plain_build_only
def test_the_nearer_object_hides_the_farther(write):
    model = {"objects": [sheet(0, 0, 2, 3), sheet(1, 0, 3, 3, z=1)]}
    above = pixels(write(model, "x.png", *FROM_ABOVE, "--color", "object"))[100]
    below = pixels(write(model, "y.png", *FROM_ABOVE, "--color", "object", "--direction", "-z"))[100]
    first, second = tuple(above[40]), tuple(above[160])
    assert first != second == tuple(above[100])
    assert [tuple(below[column]) for column in (40, 100, 160)] == [second, first, first]


@plain_build_only
@pytest.mark.parametrize("extension", ["png", "svg", "eps"])
def test_lines_are_the_right_way_up_and_hidden_behind_a_surface(write, extension):
    # A unit is 20 pixels. The small sheet covers part of the large one's upper middle line.
    model = {"objects": [sheet(0, 0, 9, 9), sheet(4, 6, 7, 8, z=3)]}
    drawn = ink(write(model, f"x.{extension}", *FROM_ABOVE, "--view", "isocurves", "--isocurves", 2))

    def has_line(x, y):
        row, column = round(190 - 20 * y), round(10 + 20 * x)
        return drawn[row - 2:row + 2, column - 2:column + 2].any()

    assert all(has_line(*place) for place in [(4.5, 2.5), (4.5, 8.5), (7, 6.5), (6.5, 8), (0, 1), (9, 1)])
    assert not any(has_line(*place) for place in [(4.5, 6.5), (4.5, 7.5), (7, 2.5), (2, 6.5)])


@plain_build_only
@pytest.mark.parametrize("name, view", [("x.png", "surface"), ("x.svg", "contours"), ("x.eps", "contours")])
def test_the_legend_runs_from_blue_to_red(write, name, view):
    image = pixels(write({"objects": [TORUS]}, name, "--view", view, "--color", "gaussian", "--segments", 4))
    redness = image[718, :, 0] - image[718, :, 2]
    assert redness[280] < -100 and abs(redness[512]) < 20 and redness[744] > 100
    assert (image[686:702].min(axis=2) < 128).sum() > 200 < (image[735:752].min(axis=2) < 128).sum()  # title and numbers


@pytest.mark.parametrize("options", ["--format png --opacity 0.5 --color mean", "--format svg --view isocurves"])
def test_a_picture_has_the_same_bytes_at_any_thread_count(convert, options):
    options = [*options.split(), "--width", 96, "--segments", 3]
    assert len({convert(TORUS_AND_GABLE, *options, "--threads", count) for count in (1, 3)}) == 1


@plain_build_only
@pytest.mark.parametrize("view", ["points", "edges", "faces", "cells"])
def test_a_solids_inside_is_drawn_within_its_outline(write, view):
    drawn = ink(write(SAMPLES / "ball.json", "x.png", *FROM_ABOVE, "--view", view, "--segments", 3))
    radii = np.hypot(*(np.indices(drawn.shape) - 99.5))
    assert 85 < radii[drawn].max() < 95 and drawn[radii < 45].any()
