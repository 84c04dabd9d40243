#!/usr/bin/env python3
"""run.py HENK LEAN [SEED]: `by arith` beside Lean's `omega`, on the goals that goals.py generates."""
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.dont_write_bytecode = True
from goals import write

COUNT = 200


def run(command: list[str], folder: Path) -> tuple[float, list[dict[str, Any]]]:
    """The seconds that a checker takes, and its messages."""
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900, check=False)
    seconds = time.perf_counter() - start
    if done.returncode not in (0, 1):
        raise SystemExit(f"{' '.join(command)} exited with {done.returncode}:\n{done.stderr[:2000]}")
    return seconds, [json.loads(line) for line in (done.stdout + done.stderr).splitlines() if line.startswith("{")]


def henk(program: str, command: str, kind: str, folder: Path) -> tuple[float, list[dict[str, Any]]]:
    seconds, messages = run([program, command, "--no-cache", "--message-format", "json", kind], folder)
    errors = [message for message in messages if message["level"] == "error"]
    if others := [error for error in errors if error.get("kind") != "unproved"]:
        raise SystemExit(f"henk fails for another reason than arithmetic: {others[0]}")
    return seconds, errors


def main(ours: str, lean: str, seed: int, folder: Path) -> None:
    write(folder, seed, COUNT)
    seconds, missed = henk(ours, "check", "Valid", folder)
    lean_seconds, messages = run([lean, "--json", "Valid.lean"], folder)
    lean_missed = {message["pos"]["line"] for message in messages if message["severity"] == "error"}
    print(f"{COUNT} valid goals, seed {seed}    proved   seconds")
    print(f"henk, with its kernel    {COUNT - len(missed):8} {seconds:9.2f}")
    print(f"Lean's omega             {COUNT - len(lean_missed):8} {lean_seconds:9.2f}")
    print(f"henk is {lean_seconds / seconds:.0f} times as fast", flush=True)
    print(f"with the second checker too, henk takes {henk(ours, 'audit', 'Valid', folder)[0]:.2f} s")
    seconds, failed = henk(ours, "check", "Invalid", folder)
    refuted = sum(any(note.startswith("counterexample") for note in error["notes"]) for error in failed)
    print(f"of {COUNT} invalid goals it proves {COUNT - len(failed)}, and has a counterexample to {refuted}, in {seconds:.2f} s")
    if len(failed) < COUNT:
        raise SystemExit("an invalid goal was proved")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 1, Path(scratch))
