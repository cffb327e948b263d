"""Two threads against one on a large job: meshing alone, and the whole conversion to gzipped STL."""
from harness import SAMPLES, Bench

TRIANGLES = 2_000_000


def run(bench: Bench) -> None:
    rows = []
    for label, model in [("many faces", bench.model("gumbo")), ("a single face", SAMPLES / "torus.json")]:
        tolerance = bench.tolerance_for(model, TRIANGLES // (20 if bench.quick else 1))
        one, two = (bench.repeat(model, 5, threads, tolerance=tolerance, angle=0, compress="gzip") for threads in (1, 2))
        rows.append([f"{model.name}, {label}", one["triangles"],
                     *(value for key in ("mesh_seconds", "seconds")
                       for value in (one[key] * 1e3, two[key] * 1e3, one[key] / two[key]))])
        bench.target(f"two threads against one, {label}", one["seconds"] / two["seconds"], at_least=1.7)
    bench.table(["model", "triangles", "meshing ms, one", "two", "ratio", "whole ms, one", "two", "ratio"], rows)
