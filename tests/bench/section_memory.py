"""Peak memory of the whole process on a job of 10 million triangles."""
from harness import SAMPLES, Bench

TRIANGLES = 10_000_000


def run(bench: Bench) -> None:
    rows = []
    for model, form in [(bench.model("gumbo"), "stl"), (SAMPLES / "torus.json", "stl"), (bench.model("gumbo"), "ply")]:
        tolerance = bench.tolerance_for(model, TRIANGLES // (20 if bench.quick else 1))
        done = bench.convert(model, "/dev/null", "--tolerance", tolerance, "--angle", 0, "--format", form,
                             "--compress", "gzip", memory=True)
        triangles = done.stats["triangles"]
        rows.append([model.name, f"{form}.gz", triangles, done.seconds, done.peak_bytes >> 20, done.peak_bytes / triangles])
    bench.table(["model", "output", "triangles", "seconds", "MiB", "bytes a triangle"], rows)
    bench.target("peak bytes a triangle, at 10 million", max(row[-1] for row in rows), at_most=60)
