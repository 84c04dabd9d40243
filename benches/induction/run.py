#!/usr/bin/env python3
"""run.py HENK SUITES: `by auto` on each problem of IsaPlanner and CLAM, and on the false claims."""
import json
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Outcome:
    name: str
    seconds: float
    is_proved: bool
    is_refuted: bool


def attempt(henk: str, suites: Path, problem: Path) -> Outcome:
    """The time is that of the whole process, with the kernel's check of the proof."""
    command = [henk, "check", "--no-cache", "--message-format", "json", "--store", str(suites), str(problem.relative_to(suites))]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    seconds = time.perf_counter() - start
    errors = [message for message in map(json.loads, done.stderr.splitlines()) if message["level"] == "error"]
    if done.returncode not in (0, 1) or any(error.get("kind") != "unproved" for error in errors):
        raise SystemExit(f"{problem} fails for another reason than the search:\n{done.stderr[:2000]}")
    is_refuted = any(note.startswith("counterexample") for error in errors for note in error["notes"])
    return Outcome(problem.stem, seconds, done.returncode == 0, is_refuted)


def main(henk: str, suites: Path) -> None:
    print("suite        problems  proved  refuted  median s  slowest s  left open")
    for suite in ("IsaPlanner", "Clam", "False"):
        outcomes = [attempt(henk, suites, problem) for problem in sorted((suites / suite).glob("*.hk"))]
        proved, refuted = sum(own.is_proved for own in outcomes), sum(own.is_refuted for own in outcomes)
        times = [own.seconds for own in outcomes]
        left = " ".join(own.name for own in outcomes if not own.is_proved and not own.is_refuted)
        print(f"{suite:12} {len(outcomes):8} {proved:7} {refuted:8} {statistics.median(times):9.3f} {max(times):10.3f}  {left}")
        if (proved if suite == "False" else refuted) > 0:
            raise SystemExit(f"a verdict in {suite} is wrong")


if __name__ == "__main__":
    if Path(sys.argv[2]).is_dir():
        main(sys.argv[1], Path(sys.argv[2]).resolve())
    else:
        print(f"skipped: {sys.argv[2]} is missing")
