"""Accuracy of DEM fusion, on simulated and real DEMs."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from harness import SHARED, Table, files, scenes
from insar_toolbox.core.elevation.levelling import nmad
from insar_toolbox.workflows import Job, fuse_dems
from insar_toolbox.workflows.elevation.control_points import ControlPoints
from osgeo import gdal
from scipy import ndimage

QUIET = Job(warn=lambda text: None)
SEEDS = range(8)
CONTROL_POINTS, CONTROL_NOISE = 50, 0.3  # the noise is in metres


def run(folder: Path) -> list[Table]:
    terrain = files.read(SHARED / "data/dem-mountains/srtm_ref.tif").astype("f4")[:512, :512]
    return [*_simulated(folder, terrain), _hooker(folder), _carpathians(folder)]


def _saved(folder: Path, dems: np.ndarray) -> list[Path]:
    return [files.write(folder / f"dem_{n}.tif", dem.astype("f4"), **files.UTM) for n, dem in enumerate(dems)]


def _simulated(folder: Path, terrain: np.ndarray) -> list[Table]:
    fused, sigma = folder / "fused.tif", folder / "error.tif"
    rows, tied = [], []
    for scene in (scenes.dem_errors, scenes.patchy_dem_errors, scenes.blurred_dems):
        scores = []
        for seed in SEEDS:
            dems = scene(seed, terrain) if scene is scenes.blurred_dems else terrain + scene(seed)
            paths = _saved(folder, dems)
            fuse_dems(paths, fused, method="paper", job=QUIET)
            guesses = [dems.mean(axis=0), np.median(dems, axis=0), files.read(fused)]
            fuse_dems(paths, fused, output_error=sigma, job=QUIET)
            error = files.read(fused) - terrain
            within = 100 * np.mean(np.abs(error - error.mean()) < files.read(sigma))
            best = (dems - terrain).std(axis=(1, 2)).min()
            scores.append([best, *(np.std(guess - terrain) for guess in guesses), error.std(), within])
            if scene is scenes.dem_errors:
                points = _control_points(seed, terrain)
                held_out = fuse_dems(paths, fused, output_error=sigma, control_points=points, job=QUIET).control.rmse
                gaps = files.read(fused) - terrain
                within = 100 * np.mean(np.abs(gaps) < files.read(sigma))
                tied.append([error.std(), np.sqrt(np.mean(gaps**2)), held_out, within])
        rows.append([f"`scenes.{scene.__name__}`", *_cells(scores)])
    return [
        Table(
            "Simulated DEMs",
            "Six DEMs with turbulence and noise; the same with decorrelated patches; and four that differ in "
            "sharpness. SRTM terrain, 512 x 512 pixels. RMSE in metres with the offset removed, mean of seeds 0 to 7. "
            "Constants were chosen on other seeds.",
            ["Scene", "Best input", "Mean", "Median", "Paper's model", "Adaptive", "Within one standard error"],
            rows,
        ),
        Table(
            "Simulated control points",
            f"`scenes.dem_errors` as above, with {CONTROL_POINTS} random points that have {CONTROL_NOISE} m of noise. "
            "RMSE in metres.",
            [
                "Without, offset removed",
                "With, offset included",
                "Reported at held-out points",
                "Within one standard error",
            ],
            [_cells(tied)],
        ),
    ]


def _cells(scores: list[list[float]]) -> list[str]:
    *rmse, within = np.mean(scores, axis=0)
    return [*(f"{value:.2f}" for value in rmse), f"{within:.0f} %"]


def _control_points(seed: int, terrain: np.ndarray) -> ControlPoints:
    rng = np.random.default_rng([seed, 15])
    rows, columns = rng.integers(0, len(terrain), (2, CONTROL_POINTS))
    left, width, _, top, _, height = files.UTM["transform"]
    heights = terrain[rows, columns] + rng.normal(0, CONTROL_NOISE, CONTROL_POINTS)
    return ControlPoints(left + width * (columns + 0.5), top + height * (rows + 0.5), heights)


def _hooker(folder: Path) -> Table:
    paths = sorted((SHARED / "data/dem-hooker").glob("*.tif"))
    dems = np.array([np.where(files.read(path) < -1000, np.nan, files.read(path)) for path in paths])
    rows = []
    for out, path in enumerate(paths):
        fuse_dems(paths[:out] + paths[out + 1 :], folder / "fused.tif", job=QUIET)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of pixels that no DEM has
            guesses = files.read(folder / "fused.tif"), np.nanmedian(np.delete(dems, out, 0), axis=0)
        gaps = [(guess - dems[out])[~np.isnan(guess - dems[out])] for guess in guesses]
        figures = [*(f"{nmad(gap):.3f}" for gap in gaps), *(f"{gap.std():.2f}" for gap in gaps)]
        rows.append([f"20{path.name.split('_')[1][:2]}", *figures])
    return Table(
        "Real DEMs of a glacier",
        "Four WorldView DEMs of Hooker Island. Each is left out in turn and compared with the fusion of the rest, and "
        "with their per-pixel median. Figures are in metres, and include real glacier change. The method was "
        "developed with these data in view, so they are no independent test.",
        ["Left out", "NMAD, adaptive", "NMAD, median", "Standard deviation, adaptive", "Standard deviation, median"],
        rows,
    )


def _carpathians(folder: Path) -> Table:
    data = SHARED / "data/dem-carpathians"
    paths = [data / f"{name}.tif" for name in ("aw3d30", "srtm", "aster")]
    found = fuse_dems(paths, folder / "fused.tif", job=QUIET).inputs
    errors = np.array(
        [_direction_errors(path, data / "check/copernicus_d8_pointer.tif") for path in (*paths, folder / "fused.tif")]
    )
    degrees = errors[:, ndimage.binary_erosion(np.isfinite(errors).all(axis=0), iterations=2)].mean(axis=1)
    reported = [[f"{one.resolution:.0f}", f"{one.total_error:.1f}"] for one in found] + [["", ""]]
    return Table(
        "Real global DEMs",
        "Three DEMs of a forested basin in the Carpathians. There are no reference heights, so the check is the mean "
        "angle between the downhill direction and the Copernicus DEM's D8 flow direction. "
        "Three constants were chosen with these data in view.",
        ["DEM", "Angle (degrees)", "Reported resolution (m)", "Reported error (m)"],
        [
            [name, f"{angle:.2f}", *rest]
            for name, angle, rest in zip(("AW3D30", "SRTM", "ASTER", "Adaptive"), degrees, reported)
        ],
    )


def _direction_errors(dem: Path, pointers: Path) -> np.ndarray:
    """Degrees, on the pointers' grid. They are 1 for north-east, and double with each step clockwise."""
    codes = files.read(pointers).astype(float)
    target = gdal.GetDriverByName("MEM").Create("", *codes.shape[::-1], 1, gdal.GDT_Float32)
    like = gdal.Open(str(pointers))
    target.SetGeoTransform(like.GetGeoTransform())
    target.SetProjection(like.GetProjection())
    target.GetRasterBand(1).SetNoDataValue(np.nan)
    target.GetRasterBand(1).Fill(np.nan)
    gdal.Warp(target, str(dem), resampleAlg="cubic")
    per_row, per_column = np.gradient(target.ReadAsArray())
    turn = np.degrees(np.arctan2(-per_column, per_row)) - 45 * np.log2(2 * np.where(codes > 0, codes, np.nan))
    return np.abs((turn + 180) % 360 - 180)
