"""Accuracy, speed and memory of DEM fusion."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import pywt
from harness import SHARED, Table, best_seconds, files, isolated, scenes
from insar_toolbox.core.elevation.levelling import nmad
from insar_toolbox.workflows import Job, fuse_dems

QUIET = Job(warn=lambda text: None)
SIDE = 10_000


def run(folder: Path) -> list[Table]:
    terrain = files.read(SHARED / "data/dem-mountains/srtm_ref.tif").astype("f4")
    return [_simulated(folder, terrain[:512, :512]), _real(folder), _speed(folder, terrain)]


def _fused(folder: Path, dems: np.ndarray, method: str = "adaptive") -> tuple[np.ndarray, np.ndarray]:
    paths = [files.write(folder / f"dem_{n}.tif", dem.astype("f4"), **files.UTM) for n, dem in enumerate(dems)]
    fuse_dems(paths, folder / "fused.tif", method=method, output_error=folder / "error.tif", job=QUIET)
    return files.read(folder / "fused.tif"), files.read(folder / "error.tif")


def _simulated(folder: Path, terrain: np.ndarray) -> Table:
    rows = []
    for errors in (scenes.dem_errors, scenes.patchy_dem_errors):
        scores = []
        for seed in range(8):
            dems = terrain + errors(seed)
            fused, sigma = _fused(folder, dems)
            guesses = dems.mean(axis=0), np.median(dems, axis=0), _fused(folder, dems, "paper")[0], fused
            within = np.mean(np.abs(fused - terrain - np.mean(fused - terrain)) < sigma)
            scores.append(
                [errors(seed).std(axis=(1, 2)).min(), *(np.std(guess - terrain) for guess in guesses), 100 * within]
            )
        *rmse, within = np.mean(scores, axis=0)
        rows.append([f"`scenes.{errors.__name__}`", *(f"{value:.2f}" for value in rmse), f"{within:.0f} %"])
    dems = terrain + scenes.dem_errors(0)[:4]
    clean, changes = _fused(folder, dems)[0], []
    for spoilt in range(4):
        patched = dems.copy()
        patched[spoilt, 200:280, 200:280] += 50
        change = (_fused(folder, patched)[0] - clean)[200:280, 200:280]
        changes.append([abs(change.mean()), np.sqrt(np.mean(change**2))])
    mean, rms = np.max(changes, axis=0)
    return Table(
        "Fusion of six DEMs",
        "Simulated errors on SRTM terrain, 512 x 512 pixels. RMSE in metres with the "
        "offset removed, mean of seeds 0 to 7. "
        f"With four of these DEMs, a 50 m patch in any one moves the mean height there "
        f"by at most {mean:.1f} m. Single pixels "
        f"change by up to {rms:.1f} m RMS, when the patch is in the best DEM and the others must do without it.",
        ["Errors", "Best input", "Mean", "Median", "Paper's model", "Adaptive", "Within one standard error"],
        rows,
    )


def _real(folder: Path) -> Table:
    paths = sorted((SHARED / "data/dem-hooker").glob("*.tif"))
    dems = np.array([np.where(files.read(path) < -1000, np.nan, files.read(path)) for path in paths])
    scores = []
    for out in range(len(paths)):
        fuse_dems(paths[:out] + paths[out + 1 :], folder / "fused.tif", job=QUIET)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of pixels that no DEM has
            guesses = files.read(folder / "fused.tif"), np.nanmedian(np.delete(dems, out, 0), axis=0)
        gaps = [(guess - dems[out])[~np.isnan(guess - dems[out])] for guess in guesses]
        scores.append([[nmad(gap), gap.std()] for gap in gaps])
    return Table(
        "Fusion of real DEMs",
        "Four WorldView DEMs of Hooker Island. Each is left out in turn and compared "
        "with the fusion of the rest; the figures "
        "are means, and include real glacier change. The handling of the coarsest band "
        "was chosen with these data in view, "
        "so they are no independent test.",
        ["Method", "NMAD (m)", "Standard deviation (m)"],
        [
            [name, *(f"{value:.2f}" for value in row)]
            for name, row in zip(("Adaptive", "Per-pixel median"), np.mean(scores, axis=0))
        ],
    )


def _speed(folder: Path, terrain: np.ndarray) -> Table:
    ground = np.pad(terrain, [(0, SIDE - side) for side in terrain.shape], "symmetric")
    paths, alone = [], 0.0
    for number, error in enumerate(scenes.patchy_dem_errors(0, SIDE // 10).astype("f4")):
        dem = ground + np.pad(error, (0, SIDE - len(error)), "symmetric")
        paths.append(str(files.write(folder / f"large_{number}.tif", dem, **files.UTM, options=["TILED=YES"])))
        alone += best_seconds(lambda dem=dem: pywt.waverec2(pywt.wavedec2(dem, "db5", level=5), "db5"), 1)
    seconds, megabytes = isolated(f"workflows.fuse_dems({paths}, {str(folder / 'fused.tif')!r})")
    return Table(
        "Speed and memory of fusion",
        "Six simulated patchy DEMs of 10000 x 10000 pixels.",
        ["Run", "Seconds", "Peak memory (MB)"],
        [
            ["Adaptive, file to file", f"{seconds:.0f}", f"{megabytes:.0f}"],
            ["PyWavelets alone: transform and rebuild, in memory", f"{alone:.0f}", ""],
        ],
    )
