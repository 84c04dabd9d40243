#!/usr/bin/env python3
"""run.py HENK: the prelude to .beam files, directly and by way of Erlang source and erlc."""
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parent))
from measure import finished, measure

# The two ways take turns, so that a drift in the machine's speed falls on both.
ROUNDS = 9


def both_ways(folder: Path) -> tuple[float, float]:
    extract = [sys.argv[1], "extract", "--no-cache", "--store", str(HERE / "../../prelude"), "-o", "out"]
    clear = lambda: shutil.rmtree(folder / "out", ignore_errors=True)
    direct = finished(measure(extract, folder, before=clear)).seconds
    source = finished(measure([*extract, "--emit", "erl"], folder, runs=1, before=clear)).seconds
    files = sorted(path.name for path in (folder / "out").glob("*.erl"))
    return direct, source + finished(measure(["erlc", *files], folder / "out", runs=1)).seconds


with tempfile.TemporaryDirectory() as scratch:
    rounds = [both_ways(Path(scratch)) for _ in range(ROUNDS)]
    direct, through_erlc = (statistics.median(times) * 1000 for times in zip(*rounds))
    ratio = statistics.median(slow / quick for quick, slow in rounds)
    print(f"the prelude, {len(list(Path(scratch).glob('out/*.beam')))} modules: {direct:.0f} ms directly, "
          f"{through_erlc:.0f} ms through one run of erlc: {ratio:.1f} times as fast")
