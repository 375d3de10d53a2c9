"""Whether the seams of a mosaic of bursts show in its coherence."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from harness import ROOT, Table, files, load_module, scenes
from insar_toolbox import workflows

builders = load_module("format_builders", ROOT / "tests" / "format_builders.py")
SEEDS = range(201, 207)
SETTINGS = workflows.EstimatorSettings(method="boxcar", window_range=9, window_azimuth=5)
CASES = {
    "0.7": {},
    "0.3": {"coherence": 0.3},
    "0.7, and steps that change by 1 rad along the seam": {"ramp": 1.0},
}


def overlaid(bursts: list[Path], target: Path) -> Path:
    """One date's bursts, each laid over the one before wherever it has data, as a GIS merges them."""
    mosaic = np.full((360, 560), np.nan, "c8")
    for path in bursts:
        with builders.h5py.File(path) as file:
            values = file["data/VV"][()]
            row, column = (
                round(-file["data/y_coordinates"][0] / 10 - 0.5),
                int(file["data/x_coordinates"][0] - 5e5) // 5,
            )
        np.copyto(mosaic[row : row + len(values), column : column + values.shape[1]], values, where=~np.isnan(values))
    return files.write(target, mosaic, (500_000, 5, 0, 0, 0, -10), "EPSG:32632")


def run(folder: Path) -> list[Table]:
    rows = []
    for number, (label, options) in enumerate(CASES.items()):
        profiles = []
        for seed in SEEDS:
            work = folder / f"{number}-{seed}"
            covered = builders.bursts(work / "bursts", scenes, seed, dates=2, **options)
            ours = [layer.path for layer in workflows.import_product(work / "bursts", work).series]
            dates = [sorted(work.glob(f"bursts/*_{date}T06*")) for date in ("20200104", "20200116")]
            theirs = [overlaid(bursts, work / f"{day}.tif") for day, bursts in enumerate(dates)]
            for pair in (ours, theirs):
                workflows.estimate_coherence(*pair, work / "coherence.tif", SETTINGS)
                profiles.append(builders.seam_profile(builders.on_simulated_grid(work / "coherence.tif"), covered))
        means = np.reshape(profiles, (len(SEEDS), 2, -1)).mean(axis=0)
        rows.append([label, *(f"{np.median(one) - one.min():.3f}" for one in means)])
        rows[-1].append(f"{means[0].max() - np.median(means[0]):.3f}")
    method = (
        "Simulated: four slanted OPERA bursts on two dates, with unrelated speckle in their overlaps, margins that "
        "differ by up to 5 pixels between dates, two pixels of noise at each edge and a random phase for each burst "
        f"and date. Boxcar coherence of 9 x 5 is averaged along the seams and over seeds {SEEDS[0]} to {SEEDS[-1]}. "
        "The dip is the profile's lowest point below its median; the noise is its highest point above."
    )
    header = ["True coherence", "Dip at the seam", "Dip if bursts are laid over each other", "Noise"]
    return [Table("Seams in coherence", method, header, rows)]
