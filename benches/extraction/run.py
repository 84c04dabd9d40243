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


def both_ways(folder: Path, terms: list[str]) -> tuple[float, float]:
    extract = [sys.argv[1], "extract", "--no-cache", *terms, "-o", "out"]
    clear = lambda: shutil.rmtree(folder / "out", ignore_errors=True)
    direct = finished(measure(extract, folder, before=clear)).seconds
    source = finished(measure([*extract, "--emit", "erl"], folder, runs=1, before=clear)).seconds
    files = sorted(path.name for path in (folder / "out").glob("*.erl"))
    return direct, source + finished(measure(["erlc", *files], folder / "out", runs=1)).seconds


PRELUDE = HERE.parent.parent / "prelude"
MODULES = sorted(path.name for path in PRELUDE.iterdir() if path.name not in ("Laws", "henk.toml"))
# Both give the same modules. A store's own theorems are checked, and the built-in ones only if code rests on them.
SOURCES = {"the prelude as a store": ["--store", str(PRELUDE)], "the built-in prelude": MODULES}

for title, arguments in SOURCES.items():
    with tempfile.TemporaryDirectory() as scratch:
        rounds = [both_ways(Path(scratch), arguments) for _ in range(ROUNDS)]
        direct, through_erlc = (statistics.median(times) * 1000 for times in zip(*rounds))
        ratio = statistics.median(slow / quick for quick, slow in rounds)
        print(f"{title}, {len(list(Path(scratch).glob('out/*.beam')))} modules: {direct:.0f} ms directly, "
              f"{through_erlc:.0f} ms through one run of erlc: {ratio:.1f} times as fast")
