#!/usr/bin/env python3
"""run.py HENK: the prelude to .beam files, directly and by way of Erlang source and erlc."""
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parent))
from measure import finished, measure

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    extract = [sys.argv[1], "extract", "--no-cache", "--store", str(HERE / "../../prelude"), "-o", "out"]
    clear = lambda: shutil.rmtree(folder / "out", ignore_errors=True)
    direct = finished(measure(extract, folder, before=clear)).seconds
    source = finished(measure([*extract, "--emit", "erl"], folder, before=clear)).seconds
    files = sorted(path.name for path in (folder / "out").glob("*.erl"))
    erlc = finished(measure(["erlc", *files], folder / "out", runs=3)).seconds
    print(f"the prelude, {len(files)} modules: {direct * 1000:.0f} ms directly, "
          f"{(source + erlc) * 1000:.0f} ms through one run of erlc: {(source + erlc) / direct:.0f} times as fast")
