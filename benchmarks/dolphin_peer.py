"""Runs dolphin's GLRT coherence on saved pairs, in dolphin's own environment. Prints seconds and peak MB.

Of several significance levels, the one with the least error on the first pair is used for all.
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import numpy as np
from dolphin import HalfWindow, Strides, shp
from dolphin.phase_link import covariance

HALF_WINDOW = 5
BORDER = 10


def coherence(pair: np.ndarray, alpha: float) -> np.ndarray:
    amplitude = np.abs(pair)
    neighbours = shp.estimate_neighbors(
        halfwin_rowcol=(HALF_WINDOW, HALF_WINDOW),
        alpha=alpha,
        mean=amplitude.mean(axis=0),
        var=amplitude.var(axis=0),
        nslc=len(pair),
        method="glrt",
    )
    matrices = covariance.estimate_stack_covariance(
        pair, HalfWindow(HALF_WINDOW, HALF_WINDOW), Strides(1, 1), neighbours
    )
    return np.abs(np.asarray(matrices)[..., 0, 1])


def main(source: str, target: str, *alphas: str) -> None:
    with np.load(source) as saved:
        pairs, truth = saved["pairs"], saved["truth"]
    tries = {float(alpha): coherence(pairs[0], float(alpha)) for alpha in alphas}  # also compiles for this shape
    best = min(tries, key=lambda alpha: np.nanmean((tries[alpha] - truth)[BORDER:-BORDER, BORDER:-BORDER] ** 2))
    results, times = [tries[best]], []
    for pair in pairs[1:]:
        start = time.perf_counter()
        results.append(coherence(pair, best))
        times.append(time.perf_counter() - start)
    np.save(target, results)
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    print(json.dumps([min(times), int(peak.split()[1]) / 1024]))


if __name__ == "__main__":
    main(*sys.argv[1:])
