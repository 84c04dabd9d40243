#!/usr/bin/env python3
"""run.py HENK: the checker beside Coq, at two scales, on false goals, on Morte's files, and with its cache."""
import os
import re
import resource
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

HENK = sys.argv[1]
# For each goal, the first text of its claim to replace, so that the two sides differ by one.
FALSE = {
    "nat_conv": ("#bigb", "(#suc #bigb )"),
    "nat_even": ("(#even #big ) #yes", "(#even #big ) #no"),
    "tree_conv": ("(#full #depthb )", "(#full (#suc #depthb ))"),
    "tree_walk": (" #yes ) ->", " #no ) ->"),
    "list_sort": ("(#cons #k39 (#nil", "(#cons #k38 (#nil"),
}


def cold(folder: Path, arguments: list[str], code: int = 0) -> Measure:
    clear = lambda: shutil.rmtree(os.environ["HENK_CACHE_DIR"], ignore_errors=True)
    return finished(measure([HENK, *arguments], folder, code=code, before=clear))


def check(folder: Path, goal: str, code: int = 0) -> Measure:
    return cold(folder, ["check", "--store", "wide"] if goal == "wide" else ["check", "--store", "store", goal], code)


def beside_coq(folder: Path, goal: str) -> tuple[Measure, Measure, float]:
    """Ours, the better of Coq's strategies, and the ratio. They take turns, since the machine's speed drifts."""
    def coq(file: str, limit: int) -> Measure | None:
        return measure(["coqc", "-impredicative-set", file], folder / "coq", runs=1, limit=limit)

    files = [file for file in (f"{goal}_vm.v", f"{goal}.v") if (folder / "coq" / file).exists()]
    # A strategy that takes many times the other is not waited for.
    tried = {file: result.seconds for file in files if (result := coq(file, 6))}
    best = min(tried, key=lambda file: tried[file], default=files[0])
    rounds = [(check(folder, goal), finished(coq(best, 60))) for _ in range(5)]
    middle = lambda results: sorted(results, key=lambda result: result.seconds)[len(results) // 2]
    ours, theirs = map(middle, zip(*rounds))
    return ours, theirs, statistics.median(slow.seconds / quick.seconds for quick, slow in rounds)


def falsified(folder: Path, goal: str) -> str:
    if goal not in FALSE:
        return "-"
    text = (folder / "store" / goal).read_text()
    (folder / "store" / f"{goal}_false").write_text(text.replace(*FALSE[goal], 1))
    return f"{check(folder, f'{goal}_false', code=1).seconds * 1000:.0f}"


def workloads(small: Path, large: Path) -> None:
    print("workload   henk ms     MB   Coq ms     MB   times  false ms   scale 10: ms     MB")
    ratios = []
    for goal in [*FALSE, "wide"]:
        (ours, theirs, ratio), scaled = beside_coq(small, goal), check(large, goal)
        ratios.append(ratio)
        print(f"{goal:10} {ours.seconds * 1000:7.0f} {ours.megabytes:6.0f} {theirs.seconds * 1000:8.0f} "
              f"{theirs.megabytes:6.0f} {ratios[-1]:7.1f} {falsified(small, goal):>9} "
              f"{scaled.seconds * 1000:14.0f} {scaled.megabytes:6.0f}", flush=True)
    print(f"geometric mean: {statistics.geometric_mean(ratios):.1f} times as fast as Coq\n")


def morte() -> None:
    cases = HERE / "../../../shared/cases/morte"
    if not cases.exists():
        return print("skipped: Morte's benchmark files are missing\n")
    for name in ("concat", "factorial", "recursive"):
        print(f"Morte's {name}: {cold(cases, ['norm', '--file', f'{name}.mt']).seconds * 1000:.1f} ms")


def cache(large: Path) -> None:
    command = [HENK, "check", "--store", "wide"]
    subprocess.run(command, cwd=large, capture_output=True, check=True)
    print(f"\n20,007 terms with a warm cache: {finished(measure(command, large)).seconds * 1000:.0f} ms")
    edited = large / "wide/f9990"
    edited.write_text(edited.read_text().replace("#add", "#mul"))
    remark = subprocess.run(command, cwd=large, capture_output=True, text=True, check=True).stderr
    print("after one edit:", re.sub(r"\s+", " ", remark))


with tempfile.TemporaryDirectory() as scratch:
    os.environ["HENK_CACHE_DIR"] = f"{scratch}/cache"
    small, large = Path(scratch, "1"), Path(scratch, "10")
    for folder in (small, large):
        subprocess.run([sys.executable, HERE / "workloads.py", folder, folder.name], check=True, capture_output=True)
    # Coq needs the stack, and one of its strategies would take all the memory there is.
    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)
    resource.setrlimit(resource.RLIMIT_DATA, (8 << 30, 8 << 30))
    workloads(small, large)
    morte()
    cache(large)
