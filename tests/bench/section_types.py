"""Each type of object, and JSON and GBP files among MODELS: meshing alone, on one core."""
from harness import SAMPLES, Bench

TRIANGLES = 200_000


def bezier_triangle() -> dict[str, object]:
    """A rational quartic dome."""
    indices = [[(i, j, 4 - i - j) for j in range(5 - i)] for i in range(5)]
    return {"type": "triangle",
            "points": [[[i + j / 2, j * 0.87, (i * j + j * k + k * i) / 2] for i, j, k in row] for row in indices],
            "weights": [[1 + i * j * k / 4 for i, j, k in row] for row in indices]}


def bezier_tetrahedron() -> dict[str, object]:
    """A rational cubic whose four walls bulge: unlike the cone's, they are curved both ways."""
    def bulge(*index: int) -> float:
        return 1 - sum(each * each for each in (*index, 3 - sum(index))) / 9

    indices = [[[(i, j, k) for k in range(4 - i - j)] for j in range(4 - i)] for i in range(4)]
    return {"type": "tetrahedron",
            "points": [[[[(x - 0.75) * (1 + bulge(*at)) for x in at] for at in row] for row in layer] for layer in indices],
            "weights": [[[1 + bulge(*at) / 4 for at in row] for row in layer] for layer in indices]}


def run(bench: Bench) -> None:
    types = [("solid", SAMPLES / "ball.json"), ("tetrahedra of a cone", SAMPLES / "cone.json"),
             ("tetrahedron", bench.write_model("bulge", [bezier_tetrahedron()])),
             ("triangle", bench.write_model("dome", [bezier_triangle()])), ("nsided", SAMPLES / "canopy.gbp"),
             ("nsided network", SAMPLES / "football.json")]
    others = [("surface", SAMPLES / "torus.json"), ("trimmed", SAMPLES / "flange.json"),
              ("interpolated", SAMPLES / "dunes.json"), ("deform", SAMPLES / "pear.json"),
              ("displace", SAMPLES / "roof.json")]
    cases = [(kind, path, bench.tolerance_for(path, TRIANGLES // (20 if bench.quick else 1))) for kind, path in types]
    cases += [(kind, path, "0.002%") for kind, path in others]
    cases += [("from MODELS", path, "0.02%") for path in bench.files if path.suffix.lower() in (".json", ".gbp")]

    rows = []
    for kind, path, tolerance in cases:
        result = bench.repeat(path, 3, threads=1, tolerance=tolerance, angle=0)
        rate = result["triangles"] / result["mesh_seconds"]
        rows.append([kind, path.name, tolerance, result["triangles"], result["mesh_seconds"] * 1e3, rate])
        if (kind, path) in types:
            bench.target(f"{kind}: triangles a second on one core", rate, at_least=500_000)
    bench.table(["type", "model", "tolerance", "triangles", "ms", "triangles a second"], rows)
