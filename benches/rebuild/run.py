#!/usr/bin/env python3
"""run.py HENK: extracting 1,000 modules for the first time, with nothing changed, and after one edit."""
import itertools
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from measure import finished, measure

MODULES = 1000
DEFINITIONS = 10
# In a tree in which each module imports its parent, this one has 30 below it.
EDITED = 31


def higher(store: Path, number: int, constant: int) -> None:
    parent = (number - 1) // 2
    lines = ["import Std/List", "import Std/Nat", *([f"import M{parent}"] if number else [])]
    for index in range(DEFINITIONS):
        name, base = f"m{number}f{index}", f"m{parent}f{index} []" if number else "0"
        lines += [f"\n-- A weighted sum.\ndef {name} (xs : List Nat) : Nat :=\n  case xs",
                  f"  | [] -> {base} + {constant}\n  | x :: rest -> x * {index + 2} + {name} rest"]
    (store / f"M{number}.hk").write_text("\n".join(lines) + "\n")


def core(store: Path, number: int, constant: int) -> None:
    (store / f"M{number}").mkdir(exist_ok=True)
    for index in range(DEFINITIONS):
        base = f"#M{(number - 1) // 2}/f{index} n" if number else "n"
        (store / f"M{number}/f{index}").write_text(f"λ(n : #Nat) → #Nat/add ({base}) {constant}\n")


def report(title: str, write: Callable[[Path, int, int], None], folder: Path) -> None:
    os.environ["HENK_CACHE_DIR"] = str(folder / "cache")
    (folder / "store").mkdir()
    for number in range(MODULES):
        write(folder / "store", number, 1)
    extract, constants = [sys.argv[1], "extract", "--store", "store", "-o", "ebin"], itertools.count(2)
    first, unchanged = finished(measure(extract, folder, runs=1)), finished(measure(extract, folder))
    edited = finished(measure(extract, folder, before=lambda: write(folder / "store", EDITED, next(constants))))
    print(f"{MODULES} {title} of {DEFINITIONS} definitions: {first.seconds:.2f} s at first, "
          f"{unchanged.seconds:.2f} s unchanged, {edited.seconds:.2f} s after an edit that 31 depend on")


for title, write in [(".hk files", higher), ("folders", core)]:
    with tempfile.TemporaryDirectory() as scratch:
        report(title, write, Path(scratch))
