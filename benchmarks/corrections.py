"""Looks measured on finished maps, and temporal coherence over hills."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from harness import ROOT, SHARED, Table, files, load_module, scenes
from insar_toolbox.core.coherence.boxcar import boxcar_coherence
from insar_toolbox.core.coherence.map_looks import measure_looks
from insar_toolbox.workflows import Acquisition, Job, decompose, estimate_coherence

hills = load_module("hills", ROOT / "tests" / "hills.py")
SEEDS = range(301, 306)  # none of the constants was chosen on these
QUIET = Job(warn=lambda text: None)
CORNERS = ((40, 60), (200, 700), (450, 450), (700, 150), (780, 760))  # in the SRTM tile, one for each seed
GROUNDS = {
    "Water": lambda seed: scenes.pair(seed, 0, oversampled=True),
    "0.3": lambda seed: scenes.pair(seed, 0.3, oversampled=True),
    "0.8": lambda seed: scenes.pair(seed, 0.8, oversampled=True),
    "`parcels`": scenes.parcels,
    "`tracks`": scenes.tracks,
    "mesa": lambda seed: scenes.natural(seed, "mesa"),
    "volcano": lambda seed: scenes.natural(seed, "volcano"),
}


def run(folder: Path) -> list[Table]:
    return [_looks(), _divisor(folder)]


def _looks() -> Table:
    pairs = {name: [ground(seed)[:2] for seed in SEEDS] for name, ground in GROUNDS.items()}
    noise = {white: scenes.pair(100, 0, (1024, 1024), not white) for white in (True, False)}
    rows = []
    for how, window in (("Block", (4, 4)), ("Block", (2, 8)), ("Sliding", (5, 5)), ("Sliding", (11, 11))):
        step = window if how == "Block" else (1, 1)
        true = {white: 1 / np.mean(boxcar_coherence(*pair, window) ** 2) for white, pair in noise.items()}
        row = [f"{how} {window[1]} x {window[0]}"]
        for name, own in pairs.items():
            found = [measure_looks([boxcar_coherence(*pair, window, step)]) for pair in own]
            ratios = [one.looks / true[name == "`parcels`"] for one in found if one]
            refused = f", {len(found) - len(ratios)} refused" * (len(ratios) < len(found))
            row.append(f"{min(ratios):.2f} to {max(ratios):.2f}{refused}" if ratios else "refused")
        rows.append(row)
    return Table(
        "Looks measured on finished maps",
        "Simulated: measured over true looks, lowest and highest of five seeds. The true looks are "
        "1 / mean(coherence²) of the same window on pure noise. The thresholds were chosen on these scenes, with "
        "other seeds.",
        ["Window (range x azimuth)", *GROUNDS],
        rows,
    )


def _divisor(folder: Path) -> Table:
    rows = []
    radar = {name.lower(): value for name, value in hills.ENVISAT.items()}
    for zoom, oversampled in ((1, False), (2, False), (2, True), (4, True)):
        errors = []
        for seed, corner in zip(SEEDS, CORNERS):
            ground = hills.Hills(SHARED / "data", folder, 208, zoom, corner)
            pair = ground.pair(scenes.pair(seed, 0.7 * ground.geometric(443), ground.heights.shape, oversampled))
            estimate_coherence(*pair.values(), folder / "total.tif", job=QUIET)
            for window in (1, None):
                known = Acquisition(baseline=443, dem=ground.dem, divisor_window=window, **radar)
                decompose(folder / "total.tif", folder / "temporal.tif", known, job=QUIET)
                errors.append(np.sqrt(np.nanmean((files.read(folder / "temporal.tif")[10:-10, 10:-10] - 0.7) ** 2)))
        means = np.reshape(errors, (-1, 2)).mean(axis=0)
        rows.append([f"{80 // zoom} m", "oversampled" if oversampled else "white", *(f"{mean:.3f}" for mean in means)])
    return Table(
        "Temporal coherence over hills",
        "Simulated: a true 0.7 under Envisat's geometry at 443 m, over five parts of SRTM's eastern Turkey, with the "
        "adaptive estimator. Mean RMSE without a 10-pixel border.",
        ["Pixel", "Speckle", "Divisor per pixel", "Divisor averaged"],
        rows,
    )
