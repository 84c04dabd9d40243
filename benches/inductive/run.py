#!/usr/bin/env python3
"""run.py HENK LEAN: the checker on inductive data, beside the quicker of Lean and Coq, at two scales."""
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parent))
from measure import Measure, finished, measure

HENK, LEAN = sys.argv[1:3]
PEERS = {"Coq": ("coqc", "v"), "Lean": (LEAN, "lean")}
# The seconds that the first peer gets. The second gets little more than the first took.
PATIENCE = 120


def henk(folder: Path, workload: str) -> Measure:
    clear = lambda: shutil.rmtree(os.environ["HENK_CACHE_DIR"], ignore_errors=True)
    return finished(measure([HENK, "check", "--store", ".", workload], folder, runs=3, before=clear))


def peer(folder: Path, workload: str, name: str, limit: int) -> Measure | None:
    program, extension = PEERS[name]
    return measure([program, f"{workload}.{extension}"], folder, runs=1, limit=limit)


def quicker_peer(folder: Path, workload: str) -> tuple[str, Measure]:
    results, limit = {}, PATIENCE
    for name in PEERS:
        if result := peer(folder, workload, name, limit):
            results[name], limit = result, math.ceil(1.5 * result.seconds)
    if not results:
        raise SystemExit(f"neither peer checks {workload} in {PATIENCE} s")
    return min(results.items(), key=lambda entry: entry[1].seconds)


def compare(folder: Path, workload: str) -> float:
    """Prints the medians and gives the ratio. The two take turns, since the machine's speed drifts."""
    name, first = quicker_peer(folder, workload)
    rounds = [(henk(folder, workload), first)]
    if first.seconds < 3:
        rounds += [(henk(folder, workload), finished(peer(folder, workload, name, PATIENCE))) for _ in range(4)]
    middle = lambda results: sorted(results, key=lambda result: result.seconds)[len(results) // 2]
    ours, theirs = map(middle, zip(*rounds))
    ratio = statistics.median(slow.seconds / quick.seconds for quick, slow in rounds)
    print(f"{workload:10} {ours.seconds * 1000:7.1f} {ours.megabytes:6.0f}   {name:4} {theirs.seconds * 1000:7.0f} "
          f"{theirs.megabytes:6.0f} {ratio:7.1f}", flush=True)
    return ratio


with tempfile.TemporaryDirectory() as scratch:
    os.environ["HENK_CACHE_DIR"] = f"{scratch}/cache"
    for scale in ("1", "10"):
        workloads = Path(scratch, scale)
        subprocess.run([sys.executable, HERE / "workloads.py", workloads, scale], check=True)
        print(f"{'scale ' + scale:10} henk ms     MB   peer      ms     MB   times")
        ratios = [compare(workloads, file.stem) for file in sorted(workloads.glob("*.hk"))]
        print(f"geometric mean: {statistics.geometric_mean(ratios):.1f} times as fast as the quicker peer\n")
