#!/usr/bin/env python3
"""run.py HENK: how the time of check, extract and doc grows when a project is ten times as large."""
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parent))
from measure import measure
from shapes import SHAPES

COMMANDS = [["check"], ["extract", "-o", "out"], ["doc", "-o", "out"]]
SCALE = 10
# At the larger scale a command should take at most this many times as long, or less than this many seconds.
MOST_RATIO = 15
QUICK = 1.0
LIMIT = 60


def seconds(command: list[str], files: dict[str, str]) -> float:
    """The median of three runs with no cache, or infinity if one runs out of time."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, source in files.items():
            path = folder / "store" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)
        whole = [str(Path(sys.argv[1]).resolve()), *command, "--no-cache", "--store", "store"]
        result = measure(whole, folder, runs=3, limit=LIMIT,
                         before=lambda: shutil.rmtree(folder / "out", ignore_errors=True))
    return result.seconds if result else float("inf")


def main() -> None:
    print(f"{'shape':13} {'command':8} {'scale 1 ms':>11} {f'scale {SCALE} ms':>12} {'ratio':>6}")
    misses = []
    for shape in SHAPES:
        for command in COMMANDS:
            small, large = (seconds(command, shape(scale)) for scale in (1, SCALE))
            print(f"{shape.__name__:13} {command[0]:8} {small * 1000:11.0f} {large * 1000:12.0f} {large / small:6.1f}",
                  flush=True)
            if not (large < QUICK or large / small <= MOST_RATIO):
                misses.append(f"{command[0]} on {shape.__name__}")
    print(f"over {MOST_RATIO} times as long and over {QUICK:.0f} s: {', '.join(misses) or 'none'}")


main()
