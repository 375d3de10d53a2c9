"""Speed and memory of DEM fusion."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pywt
from harness import SHARED, Table, best_seconds, files, isolated, scenes
from scipy import ndimage

SIDE, MANY_SIDE = 10_000, 1_024
PATTERN = 1000  # pixels a side of the terrain and errors, which are mirrored to fill the rasters


def run(folder: Path) -> list[Table]:
    terrain = files.read(SHARED / "data/dem-mountains/srtm_ref.tif").astype("f4")[:PATTERN, :PATTERN]
    errors = scenes.patchy_dem_errors(0, PATTERN).astype("f4")
    blurred = np.array([ndimage.gaussian_filter(terrain, sigma) for sigma in (0, 0.8, 1, 1.2, 1.5, 1.8)])
    noise = np.random.default_rng(0).standard_normal((32, PATTERN, PATTERN), "f4")
    rows = [
        _row(folder, "Patchy errors", terrain + errors, SIDE),
        _row(folder, "Different sharpness", blurred + 2 * noise[:6], SIDE),
        _row(folder, "White noise", terrain + noise, MANY_SIDE),
    ]
    return [
        Table(
            "Speed and memory of fusion",
            "The adaptive method on simulated DEMs, file to file. Beside it is what PyWavelets alone takes to "
            "transform and rebuild the DEMs in memory, timed on one of them.",
            ["DEMs", "Count", "Pixels a side", "Seconds", "PyWavelets alone", "Peak memory (MB)"],
            rows,
        )
    ]


def _row(folder: Path, title: str, patterns: Iterable[np.ndarray], side: int) -> list[str]:
    paths = []
    for number, pattern in enumerate(patterns):
        dem = np.pad(pattern, (0, side - PATTERN), "symmetric")
        paths.append(str(files.write(folder / f"large_{number}.tif", dem, **files.UTM, options=["TILED=YES"])))
    alone = len(paths) * best_seconds(lambda: pywt.waverec2(pywt.wavedec2(dem, "db5", level=5), "db5"), 1)
    seconds, megabytes = isolated(f"workflows.fuse_dems({paths}, {str(folder / 'fused.tif')!r})")
    return [title, str(len(paths)), str(side), f"{seconds:.0f}", f"{alone:.0f}", f"{megabytes:.0f}"]
