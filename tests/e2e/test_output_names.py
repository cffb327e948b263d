"""Whatever an object is called, its name stays text in every format."""
import json
from xml.etree import ElementTree

import meshio
import pytest
from output_support import GABLE, Glb, output_of, read_with_vtk

pytestmark = pytest.mark.no_sanitizer

NAMES = ["Größe 蓋 🫖", "a\nv 9 9 9\nf 1 2 3", "a\rend_header\rendsolid", "a # b\\", "a\u2028v 1 1 1\x85\x0b\x0c\x1b[2J",
         "</title><script>alert(1)</script>", "\"'/>]]>&amp;<!--", ")\n(ran) print flush\n%%EOF\n", "%s%n", "\uffff\x7f",
         "é" * 5000]
LINES = ("--view", "isocurves", "--isocurves", 1, "--width", 64)


def model(names):
    return {"objects": [GABLE | {"name": name, "points": [[[x, y + 2 * number, z] for x, y, z in row] for row in GABLE["points"]]}
                        for number, name in enumerate(names)]}


NAMED, TAME = model(NAMES), model(["lid"] * len(NAMES))


def as_xml_holds(name):
    return name.translate(dict.fromkeys([0x0b, 0x0c, 0x1b, 0x7f, 0x85, 0x2028, 0xffff], "\ufffd"))


@pytest.mark.parametrize("options", ["stl", "stl --ascii", "ply", "ply --ascii", "png --width 64"])
def test_stl_ply_and_png_hold_no_names(convert, options):
    assert convert(NAMED, "--format", *options.split()) == convert(TAME, "--format", *options.split())


def test_an_obj_group_is_one_word_on_one_line(convert):
    named, tame = (convert(each, "--format", "obj").decode().splitlines() for each in (NAMED, TAME))
    assert len(named) == len(tame)
    groups = [line.split() for line, other in zip(named, tame) if line != other]
    assert [(words[0], len(words)) for words in groups] == [("g", 2)] * len(NAMES)
    assert [groups[i][1] for i in (0, 1, 3, -1)] == ["Größe_蓋_🫖", "a_v_9_9_9_f_1_2_3", "a___b_", "é" * 100]


def test_glb_and_json_keep_a_name_exactly(convert):
    assert [node["name"] for node in Glb(convert(NAMED, "--format", "glb")).json["nodes"]] == NAMES
    assert [each["name"] for each in json.loads(convert(NAMED, "--format", "json"))["objects"]] == NAMES


def test_a_vtu_keeps_names_as_attributes(write):
    path, wanted = write(NAMED, "x.vtu"), list(map(as_xml_holds, NAMES))
    assert list(meshio.read(path).field_data) == wanted
    fields = read_with_vtk(path).GetFieldData()
    assert [(fields.GetArrayName(i), fields.GetArray(i).GetValue(0)) for i in range(fields.GetNumberOfArrays())] \
        == [(name, number) for number, name in enumerate(wanted, 1)]


def test_an_svg_keeps_names_as_titles(write):
    named, tame = (ElementTree.parse(write(each, "x.svg", *LINES)) for each in (NAMED, TAME))
    assert [element.tag for element in named.iter()] == [element.tag for element in tame.iter()]
    assert [title.text for title in named.iterfind(".//{*}title")] == list(map(as_xml_holds, NAMES))


def test_an_eps_keeps_names_in_comments(write):
    path = write(NAMED, "x.eps", *LINES)
    named, tame = (each.read_bytes().decode("ascii").splitlines() for each in (path, write(TAME, "y.eps", *LINES)))
    assert len(named) == len(tame) and max(map(len, named)) <= 255
    assert [line[:10] for line, other in zip(named, tame) if line != other] == ["% object: "] * len(NAMES)
    assert output_of("gs", "-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-sDEVICE=nullpage", path) == ""


def test_an_object_with_no_name_is_numbered(convert):
    unnamed = model(["", "lid", None])
    assert [node["name"] for node in Glb(convert(unnamed, "--format", "glb")).json["nodes"]] == ["object_1", "lid", "object_3"]
