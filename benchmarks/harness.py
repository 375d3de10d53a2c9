"""What the benchmarks share. Each topic module has `run(folder) -> list[Table]`."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, NamedTuple

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("scripts", "tests")]
from checkout import ROOT, SHARED, load_module

scenes = load_module("scenes", SHARED / "scenes.py")
files, stacks = (load_module(name, ROOT / "tests" / f"{name}.py") for name in ("files", "stacks"))


class Table(NamedTuple):
    title: str
    method: str  # how the figures were measured, and whether the data were simulated
    header: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return f"### {self.title}\n\n{self.method}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def best_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


_ISOLATED = """
import json, sys, time
sys.path.insert(0, {folder!r})
import harness
from insar_toolbox import workflows
{setup}
start = time.perf_counter()
{statement}
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([seconds, int(peak.split()[1]) / 1024]))
"""


def isolated(statement: str, setup: str = "") -> tuple[float, float]:
    """(seconds, peak resident MB of the whole process) of a statement run in a new Python."""
    code = _ISOLATED.format(folder=str(ROOT / "benchmarks"), setup=setup, statement=statement)
    printed = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds, megabytes = json.loads(printed.splitlines()[-1])
    return seconds, megabytes
