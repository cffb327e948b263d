"""Ten times the work. Time is that of reading, meshing and writing; memory is the peak above that of a trivial job."""
import math
from pathlib import Path

from harness import Bench

SQUARE = [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]]


def plate(bench: Bench, holes: int) -> Path:
    across = math.ceil(math.sqrt(holes))
    points = [[[across * x, across * y, z] for x, y, z in row] for row in SQUARE]
    circles = [{"center": [(i % across + 0.5) / across, (i // across + 0.5) / across], "radius": 0.3 / across}
               for i in range(holes)]
    return bench.write_model(f"plate-{holes}", [{"points": points, "holes": circles}])


def quilt(bench: Bench, faces: int) -> Path:
    """Bicubic patches, each sewn to its neighbours."""
    def point(i: int, j: int) -> list[float]:
        return [i, j, round(math.sin(0.9 * i) * math.cos(0.7 * j), 4)]

    across = math.ceil(math.sqrt(faces))
    corners = [(3 * (face % across), 3 * (face // across)) for face in range(faces)]
    return bench.write_model(f"quilt-{faces}", [{"points": [[point(x + i, y + j) for j in range(4)] for i in range(4)]}
                                                for x, y in corners])


def run(bench: Bench) -> None:
    shrink = 10 if bench.quick else 1
    holes, faces, smooth = 1000 // shrink, 2000 // shrink, bench.model("gumbo")
    tolerance = bench.tolerance_for(smooth, 500_000 // shrink)
    series = [("holes", 15, [(f"{n:,} holes", plate(bench, n), 0.002) for n in (holes, 10 * holes)]),
              ("faces", 12, [(f"{n:,} faces", quilt(bench, n), 0.01) for n in (faces, 10 * faces)]),
              ("triangles", 12, [(f"{smooth.name} at {t:.3g}", smooth, t) for t in (tolerance, tolerance / 10)])]
    idle = bench.convert(bench.write_model("square", [{"points": SQUARE}]), "/dev/null", memory=True).peak_bytes

    rows = []
    for what, most, cases in series:
        measured = []
        for label, model, tolerance in cases:
            result = bench.repeat(model, 5, tolerance=tolerance, angle=0)
            peak = bench.convert(model, "/dev/null", "--tolerance", tolerance, "--angle", 0, memory=True).peak_bytes
            measured.append((result["seconds"], max(peak - idle, 1)))
            rows.append([label, result["triangles"], result["seconds"] * 1e3, (peak - idle) / (1 << 20)])
        for quantity, small, large in zip(("time", "memory"), *measured):
            bench.target(f"ten times the {what}: times the {quantity}", large / small, at_most=most)
    bench.table(["job", "triangles", "ms", "MiB"], rows)
