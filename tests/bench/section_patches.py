"""Bezier patches beside Open CASCADE (OCCT), both on all cores. Times are of meshing alone, but for "command", which
is a whole `patchmill convert` to an STL file. Deviation is measured, in tolerances."""
import contest
from harness import SAMPLES, Bench

TOLERANCE = 0.001
CLASSICS = ["teapot", "gumbo", "sphere", "heart"]


def run(bench: Bench) -> None:
    contests = []
    for path in [SAMPLES / "vase.bpt", *(path for path in bench.files if path.suffix.lower() == ".bpt")]:
        plain = bench.scratch / "plain.bpt"  # the peer reads only one spelling
        bench.convert(path, plain)
        tolerance = TOLERANCE * (10 if bench.quick else 1)
        contests += contest.hold(bench, path.stem, path, plain, tolerance, ["mesh"])
    contest.report(bench, contests)

    for each in contests:
        if each.name in ("teapot", "gumbo"):
            bench.target(f"{each.name}: times as fast as OCCT", each.speed, at_least=15)
    chosen = [each for each in contests if each.name in CLASSICS] or contests
    names = ", ".join(each.name for each in chosen)
    bench.target(f"{names}: times as fast as OCCT, geometric mean", contest.mean_speed(chosen), at_least=100)
    bench.target("patches: greatest share of OCCT's triangles", max(each.share for each in contests), at_most=0.5)
    bench.target("patches: greatest deviation, in tolerances", max(each.ours.deviation for each in contests), at_most=1)
