"""Time and memory of the tools for series, up to 200 maps of 3000 x 3000 pixels."""

from __future__ import annotations

import datetime
import os
from pathlib import Path

import numpy as np
from harness import Table, files, isolated

SIZES = ((50, 750), (200, 750), (200, 3000))  # maps, pixels a side
SPANS = np.array([12, 24, 36, 48, 60, 72, 96, 144, 192, 360])
DISTINCT, CORRECTED, LOOKS = 40, 2, 20
SETUP = """
from insar_toolbox.workflows.time_series import change, correction, statistics
job = workflows.Job(warn=lambda text: None)
"""


def run(folder: Path) -> list[Table]:
    rows = {}
    for count, side in SIZES:
        maps = [str(path) for path in _series(folder / f"{count}x{side}", count, side)]
        output = str(folder / "out.tif")
        tools = {
            "Statistics": (count, f"statistics.summarise_series({maps}, {output!r}, job=job)"),
            "Decay": (count, f"workflows.fit_decay({maps}, {output!r}, job=job)"),
            "Change": (count, f"change.map_change({maps}, {maps[-len(SPANS)]!r}, {output!r}, looks={LOOKS}, job=job)"),
            "Correction": (
                CORRECTED,
                f"correction.correct_series({maps[:CORRECTED]}, {str(folder / 'corrected')!r}, "
                f"workflows.Acquisition('Sentinel-1 IW2', 80), looks={LOOKS}, job=job)",
            ),
        }
        for name, (used, statement) in tools.items():
            if (name, used, side) in rows:
                continue
            seconds, megabytes = isolated(statement, SETUP)
            rows[name, used, side] = [name, str(used), f"{side} x {side}", f"{seconds:.1f}", f"{megabytes:.0f}"]
    return [
        Table(
            "Time and memory",
            f"Simulated Byte GeoTIFFs with {len(SPANS)} time spans; {DISTINCT} different maps are linked under all the "
            "names, so the disk plays no part. Each run is a new process, and memory is its peak. The correction works "
            f"map by map, and is timed on {CORRECTED}.",
            ["Tool", "Maps", "Pixels", "Seconds", "Peak memory (MB)"],
            [rows[key] for key in sorted(rows)],
        )
    ]


def _series(folder: Path, count: int, side: int) -> list[Path]:
    folder.mkdir()
    rng, paths = np.random.default_rng(0), []
    fields = rng.uniform(15, 150, (side // 30, side // 30)).astype("f4").repeat(30, 0).repeat(30, 1)
    for number in range(count):
        days = int(SPANS[number % len(SPANS)])
        first = datetime.date(2020, 1, 1) + datetime.timedelta(12 * (number // len(SPANS)))
        paths.append(folder / f"coh_{first:%Y%m%d}_{first + datetime.timedelta(days):%Y%m%d}.tif")
        if number >= DISTINCT:
            os.link(paths[number % DISTINCT], paths[-1])
            continue
        values = 70 + 140 * np.exp(-days / fields) + 20 * rng.standard_normal(fields.shape, "f4")
        files.write(paths[-1], values.clip(1, 255).astype("u1"), **files.UTM, nodata=0, options=["TILED=YES"])
    return paths
