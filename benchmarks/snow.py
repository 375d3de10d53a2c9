"""Snow maps against the truth of simulated scenes, and on real pairs without snow."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import SHARED, Table, files, scenes
from insar_toolbox import workflows
from insar_toolbox.core.snow.snow_cover import CANNOT_TELL, SNOW, WATER

SEEDS, FURTHER_SEEDS = range(5), range(20, 25)  # constants were fitted on seeds from 100
TURKEY = SHARED / "data/dem-mountains/srtm_ref.tif"
GRENOBLE = SHARED / "data/dem-mountains/Copernicus_DSM_10_N45_00_E005_00_DEM.tif"
HOUSTON = SHARED / "data/s1-houston-coherence"
LAKE = np.s_[112:130, 2:14]
PROBABILITIES = 0.2, 0.5, 0.8
QUIET = workflows.Job(warn=lambda _: None)
RAW_BOXCAR = {"method": "boxcar", "window_range": 7, "window_azimuth": 7, "correct_bias": False}


class Mapped(NamedTuple):
    classes: np.ndarray
    probability: np.ndarray
    snow_line: float | None


def coherence(folder: Path, name: str, first: np.ndarray, second: np.ndarray, raw: bool = False) -> tuple[Path, Path]:
    """(coherence, intensity). A raw pair loses its tags, as if another processor had made it."""
    slcs = [files.write(folder / f"slc{number}.tif", slc, **files.UTM) for number, slc in enumerate((first, second))]
    paths = folder / f"{name}.tif", folder / f"{name}_2.tif"
    settings = workflows.EstimatorSettings(**(RAW_BOXCAR if raw else {}))
    workflows.estimate_coherence(*slcs, paths[0], settings, output_intensity=paths[1], job=QUIET)
    for path in paths if raw else ():
        files.write(path, files.read(path), **files.UTM)
    return paths


def mapped(folder: Path, *layers: Path, **options: Any) -> Mapped:
    outputs = folder / "classes.tif", folder / "probability.tif"
    result = workflows.map_snow(*layers, outputs[0], output_probability=outputs[1], job=QUIET, **options)
    return Mapped(*map(files.read, outputs), result.elevations.snow_line if result.elevations else None)


def best_split(heights: np.ndarray, truth: np.ndarray) -> float:
    land = truth != WATER
    order = np.argsort(heights[land])
    return float(heights[land][order][np.argmin(np.cumsum(np.where(truth[land] == SNOW, 1, -1)[order]))])


def mountain_scores(folder: Path, seed: int, terrain: np.ndarray, raw: bool) -> tuple[dict[str, float], np.ndarray]:
    """(figures by name, `snow_near` with the DEM alone and with the snow-free pair too)"""
    scene = scenes.mountain(seed, terrain)
    truth, is_snow = scene.classes, scene.classes == SNOW
    pair = coherence(folder, "snowy", scene.reference, scene.secondary, raw)
    free = coherence(folder, "free", scene.earlier, scene.reference, raw)
    dem = files.write(folder / "dem.tif", scene.dem.astype("f4"), **files.UTM)
    alone = mapped(folder, *pair, dem=dem)
    both = mapped(folder, *pair, dem=dem, reference_coherence=free[0])
    filled = mapped(folder, *pair, dem=dem, reference_coherence=free[0], infer_from_height=True)
    plain = mapped(folder, *pair, reference_coherence=free[0])
    near = np.array([snow_near(alone, is_snow), snow_near(both, is_snow)])
    rates = 100 * near[:, -1, 0] / near[:, -1, 1]
    return {
        "DEM alone: false snow, % of the scene": 100 * np.mean((alone.classes == SNOW) & ~is_snow),
        "DEM alone: snow found, %": 100 * np.mean(alone.classes[is_snow] == SNOW),
        "DEM alone: snow line's error, m": abs((alone.snow_line or np.inf) - best_split(scene.dem, truth)),
        "DEM alone: snow at a probability of 0.8, %": rates[0],
        "DEM and snow-free pair: decided, %": 100 * np.mean(both.classes != CANNOT_TELL),
        "DEM and snow-free pair: right of those, %": right_of_decided(both, truth),
        "DEM and snow-free pair: snow at a probability of 0.8, %": rates[1],
        "Both, with inference: right of all, %": 100 * np.mean(filled.classes == truth),
        "Snow-free pair alone: right of the decided, %": right_of_decided(plain, truth),
        "DEM, on the pair without snow: false snow, %": 100 * np.mean(mapped(folder, *free, dem=dem).classes == SNOW),
    }, near


def snow_near(result: Mapped, is_snow: np.ndarray) -> list[tuple[int, int]]:
    """(pixels of snow, all pixels) near each of `PROBABILITIES`."""
    nears = [np.abs(result.probability - probability) < 0.05 for probability in PROBABILITIES]
    return [(is_snow[near].sum(), near.sum()) for near in nears]


def right_of_decided(result: Mapped, truth: np.ndarray) -> float:
    return 100 * np.mean((result.classes == truth)[result.classes != CANNOT_TELL])


def span(values: list[float]) -> str:
    return f"{min(values):.1f} to {max(values):.1f}"


def mountains(folder: Path) -> list[Table]:
    cases = {
        "Seeds 0 to 4": (TURKEY, SEEDS, False),
        "Seeds 20 to 24": (TURKEY, FURTHER_SEEDS, False),
        "Steeper terrain": (GRENOBLE, SEEDS, False),
        "Raw 7 x 7 boxcar": (TURKEY, SEEDS, True),
    }
    scores, pooled = [], []
    for terrain, seeds, raw in cases.values():
        figures, near = zip(*(mountain_scores(folder, seed, files.read(terrain), raw) for seed in seeds))
        scores.append(figures)
        pooled.append(np.sum(near, axis=0))
    return [
        Table(
            "Mountains",
            "Simulated: `scenes.mountain` on SRTM of eastern Turkey, from the SLCs with defaults; the least and the "
            "most of five seeds. The steeper terrain is the Copernicus DEM of Grenoble, and the boxcar's rasters have "
            "no tags; both are on seeds 0 to 4. No geometry is given. The snow line is compared with the height that "
            "best splits the true classes, and a probability of 0.8 means 0.75 to 0.85.",
            ["", *cases],
            [[name, *(span([one[name] for one in case]) for case in scores)] for name in scores[0][0]],
        ),
        Table(
            "What a probability means",
            "The same scenes, five seeds together: the % of snow among pixels with a probability of 0.2, 0.5 and 0.8.",
            ["", *cases],
            [
                [name, *(", ".join(f"{100 * snow / count:.0f}" for snow, count in case[row]) for case in pooled)]
                for row, name in enumerate(("DEM alone", "DEM and snow-free pair"))
            ],
        ),
    ]


def snowfields(folder: Path) -> Table:
    rows = []
    for label, raw in (("Defaults", False), ("Raw 7 x 7 boxcar, no tags", True)):
        scores = []
        for seed in SEEDS:
            *slcs, truth = scenes.snowfield(seed)
            pair = coherence(folder, "field", *slcs, raw)
            dem = files.write(folder / "dem.tif", scenes.mountain(seed, files.read(TURKEY)).dem, **files.UTM)
            scores.append([100 * np.mean(mapped(folder, *pair, dem=one).classes == truth) for one in (None, dem)])
        rows.append([label, *(span(column) for column in zip(*scores))])
    return Table(
        "Snow that ignores height",
        "Simulated: `scenes.snowfield`, seeds 0 to 4. Pixels right, in % of all.",
        ["Coherence", "No DEM", "An unrelated DEM"],
        rows,
    )


def houston(folder: Path) -> Table:
    amplitude, twelve_days = HOUSTON / "amplitude/amp_20180115.tif", HOUSTON / "coh_20180103_20180115.tif"
    rows = []
    for label, reference in (("None", None), ("12 days", twelve_days)):
        pairs = [pair for pair in sorted(HOUSTON.glob("coh_*.tif")) if pair != reference]
        maps = [mapped(folder, pair, amplitude, reference_coherence=reference).classes for pair in pairs]
        parts = ((SNOW, np.s_[:]), (CANNOT_TELL, np.s_[:]), (WATER, LAKE))
        shares = [span([100 * np.mean(one[where] == code) for one in maps]) for code, where in parts]
        rows.append([label, str(len(pairs)), *shares])
    return Table(
        "No snow",
        "Real: Sentinel-1 pairs of 12 to 768 days near Houston, taken as snow-free from the climate. The least and the "
        "most of all pairs. The lake is 8 dB darker than the land, and 0.3 % of the scene.",
        ["Snow-free pair", "Pairs", "Snow, %", "Cannot tell, %", "Lake mapped as water, %"],
        rows,
    )


def run(folder: Path) -> list[Table]:
    return [*mountains(folder), snowfields(folder), houston(folder)]
