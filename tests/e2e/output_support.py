"""What the tests of the output formats share: a model, and other programs' readers."""
import json
import struct
import subprocess

import numpy as np
from conftest import PATIENCE, SAMPLES

# Round the z axis, with radii 2.5 and 1.
TORUS = json.loads((SAMPLES / "torus.json").read_text())["objects"][0]
# Two planes that meet in a ridge, well above the torus.
GABLE = {"name": "gable", "degree": [1, 1], "points": [[[x, y, 5 - abs(x)] for y in (0, 1)] for x in (-1, 0, 1)]}
TORUS_AND_GABLE = {"objects": [TORUS | {"name": "ring"}, GABLE]}


def output_of(*command):
    done = subprocess.run(command, capture_output=True, errors="replace", timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def stl_triangles(data):
    assert len(data) == 84 + 50 * struct.unpack_from("<I", data, 80)[0]
    return np.frombuffer(data, np.dtype("3<f4, (3,3)<f4, <u2"), offset=84)["f1"]


def read_with_vtk(path):
    """The file as a VTK data set."""
    from vtkmodules import vtkIOGeometry, vtkIOPLY, vtkIOXML
    reader = {".stl": vtkIOGeometry.vtkSTLReader, ".obj": vtkIOGeometry.vtkOBJReader, ".ply": vtkIOPLY.vtkPLYReader,
              ".vtu": vtkIOXML.vtkXMLUnstructuredGridReader}[path.suffix]()
    complaints = []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda *_: complaints.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    return reader.GetOutput()


class Glb:
    def __init__(self, data):
        size, = struct.unpack_from("<I", data, 12)
        self.json, self.buffer = json.loads(data[20:20 + size].decode()), data[28 + size:]
        self.primitives = [part for mesh in self.json.get("meshes", []) for part in mesh["primitives"]]

    def array(self, number):
        accessor = self.json["accessors"][number]
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}[accessor["type"]]
        kind = {5123: "<u2", 5125: "<u4", 5126: "<f4"}[accessor["componentType"]]
        start = self.json["bufferViews"][accessor["bufferView"]]["byteOffset"]
        return np.frombuffer(self.buffer, kind, accessor["count"] * width, start).reshape(-1, width).squeeze()

    def corners(self, attribute, mode=4):
        """The attribute at each corner of each triangle (mode 4) or line (1), in order."""
        return np.concatenate([self.array(part["attributes"][attribute])[self.array(part["indices"])]
                               for part in self.primitives if part["mode"] == mode])
