"""Shapes whose geometry is known, and plain readers, for the tests of the views and the report."""
import io
from dataclasses import dataclass, field

import meshio
import numpy as np

HALF = 0.5 ** 0.5
CIRCLE = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]


def arc_weights(count):
    return [HALF if i % 2 else 1 for i in range(count)]


def arc_knots(count):
    return [0] + [i // 2 for i in range(count + 1)] + [count // 2]


def revolve(profile, degree):
    """(radius, z) pairs turned around z: quarter circles at degree 2, else a polygon."""
    weights = arc_weights(len(profile)) if degree == 2 else [1] * len(profile)
    knots = arc_knots(len(profile)) if degree == 2 else [0, *range(len(profile)), len(profile) - 1]
    return {"degree": [2, degree], "knots": [arc_knots(9), knots],
            "points": [[[r * x, r * y, z] for r, z in profile] for x, y in CIRCLE],
            "weights": [[a * b for b in weights] for a in arc_weights(9)]}


def sphere(r=1):
    return revolve([(0, -r), (r, -r), (r, 0), (r, r), (0, r)], 2)


def torus(major, minor):
    return revolve([(major + minor * x, minor * z) for x, z in CIRCLE], 2)


def can(r, height):
    """A closed cylinder of three faces."""
    return [revolve(line, 1) for line in ([(0, 0), (r, 0)], [(r, 0), (r, height)], [(r, height), (0, height)])]


def ball():
    shell = sphere()
    return {"type": "solid", "degree": [2, 2, 1], "knots": [*shell["knots"], [0, 0, 1, 1]],
            "points": [[[[0, 0, 0], point] for point in row] for row in shell["points"]],
            "weights": [[[weight, weight] for weight in row] for row in shell["weights"]]}


def block(x=0):
    return {"type": "solid", "points": [[[[x + i, j, k] for k in (0, 1)] for j in (0, 1)] for i in (0, 1)]}


def plate(**fields):
    """The unit square, with x = u and y = v."""
    return {"points": [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]], **fields}


def graph(heights, x=(0, 1), y=(0, 1), **fields):
    """A Bezier patch over a rectangle, with x and y linear in u and v."""
    xs, ys = np.linspace(*x, len(heights)), np.linspace(*y, len(heights[0]))
    return {"points": [[[xs[i], ys[j], float(z)] for j, z in enumerate(row)] for i, row in enumerate(heights)], **fields}


def model(*objects):
    return {"objects": list(objects)}


def moved(shape, matrix):
    return {**shape, "operations": [{"op": "transform", "matrix": np.asarray(matrix, float).tolist()}]}


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def densified(line, steps=8):
    """Points all along a polyline's segments."""
    shares = np.linspace(0, 1, steps + 1)[:, None, None]
    return (line[:-1] * (1 - shares) + line[1:] * shares).reshape(-1, 3)


def length(line):
    return norm(np.diff(line, axis=0)).sum()


@dataclass
class Obj:
    vertices: np.ndarray = field(default_factory=list)
    normals: np.ndarray = field(default_factory=list)
    faces: list = field(default_factory=list)
    face_normals: list = field(default_factory=list)
    line_indices: list = field(default_factory=list)
    points: list = field(default_factory=list)
    groups: list = field(default_factory=list)

    @property
    def lines(self):
        return [self.vertices[indices] for indices in self.line_indices]


def read_obj(data):
    obj = Obj()
    for kind, *words in (line.split() for line in data.decode().splitlines()):
        if kind in ("v", "vn"):
            (obj.vertices if kind == "v" else obj.normals).append([float(word) for word in words])
        elif kind == "g":
            obj.groups += words
        elif kind in "flp":
            {"f": obj.faces, "l": obj.line_indices, "p": obj.points}[kind].append(
                [int(word.split("/")[0]) - 1 for word in words])
            if "/" in words[0]:
                obj.face_normals.append([int(word.split("/")[2]) - 1 for word in words])
    obj.vertices, obj.normals = np.array(obj.vertices), np.array(obj.normals)
    return obj


def read_ply(data):
    return meshio.read(io.BytesIO(data), "ply")
