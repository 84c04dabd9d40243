"""Times whole processes, for the benchmarks that compare commands."""
import os
import signal
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Measure:
    seconds: float
    megabytes: float


def once(command: list[str], folder: Path, code: int, limit: int) -> Measure | None:
    """One run, which must exit with `code`; None if it takes more than `limit` seconds."""
    quiet = subprocess.DEVNULL
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(process.pid, signal.SIGKILL))
    signal.alarm(limit)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    signal.alarm(0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode == -signal.SIGKILL:
        return None
    if process.returncode != code:
        raise SystemExit(f"{' '.join(command[:8])} exited with {process.returncode}, not {code}")
    return Measure(seconds, usage.ru_maxrss / 1024)


def measure(command: list[str], folder: Path, *, runs: int = 5, code: int = 0, limit: int = 120,
            before: Callable[[], object] = lambda: None) -> Measure | None:
    """The median time and the highest peak of memory."""
    results = []
    for _ in range(runs):
        before()
        result = once(command, folder, code, limit)
        if result is None:
            return None
        results.append(result)
    return Measure(statistics.median(r.seconds for r in results), max(r.megabytes for r in results))


def finished(result: Measure | None) -> Measure:
    if result is None:
        raise SystemExit("a command that should be quick ran out of time")
    return result
