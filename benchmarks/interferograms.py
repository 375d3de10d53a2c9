"""Coherence over hills with a DEM, and from multilooked interferograms."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from corrections import CORNERS, QUIET, SEEDS, hills
from harness import SHARED, Table, files, scenes
from insar_toolbox.core.numerics.sums import block_sums
from insar_toolbox.workflows import estimate_coherence
from insar_toolbox.workflows.coherence.interferogram import interferogram_coherence

AMBIGUITY = 30  # m
TRUTHS = (0, 0.3, 0.6, 0.9)
INSIDE = np.s_[10:-10, 10:-10]


def run(folder: Path) -> list[Table]:
    return [_with_dem(folder), _multilooked(folder)]


def _with_dem(folder: Path) -> Table:
    rows = []
    for zoom, truth in ((1, 0.3), (4, 0.3), (4, 0)):
        means = []
        for seed, corner in zip(SEEDS, CORNERS):
            ground = hills.Hills(SHARED / "data", folder, 208, zoom, corner)
            first, second = scenes.pair(seed, truth, ground.heights.shape, True)
            pair = ground.pair((first, second * np.exp(2j * np.pi * ground.heights / AMBIGUITY)))
            for dem in (None, ground.dem):
                estimate_coherence(*pair.values(), folder / "out.tif", dem=dem, job=QUIET)
                means.append(files.read(folder / "out.tif")[INSIDE].mean())
        spans = (f"{one.min():.3f} to {one.max():.3f}" for one in np.reshape(means, (-1, 2)).T)
        rows.append([f"{80 // zoom} m", str(truth), *spans])
    return Table(
        "Mean coherence over hills",
        f"Simulated: oversampled speckle over five parts of SRTM's eastern Turkey, at a height of ambiguity of "
        f"{AMBIGUITY} m that no tag states. Defaults; lowest and highest of the five.",
        ["Pixel", "True", "Without the DEM", "With it"],
        rows,
    )


def _multilooked(folder: Path) -> Table:
    rows = []
    for looks in ((1, 4), (2, 8), (4, 20)):
        row = [f"{looks[1]} x {looks[0]}"]
        for seed, truth in zip(SEEDS, TRUTHS):
            first, second = scenes.pair(seed, truth, (128 * looks[0], 128 * looks[1]), True, 100)
            images = first * second.conj(), np.abs(first) ** 2, np.abs(second) ** 2
            paths = [files.write(folder / f"{n}.tif", block_sums(image, looks)) for n, image in enumerate(images)]
            interferogram_coherence(*paths, folder / "out.tif", job=QUIET)
            row.append(f"{files.read(folder / 'out.tif')[INSIDE].mean():.3f}")
        rows.append(row)
    return Table(
        "Mean against true coherence, from a multilooked interferogram",
        "Simulated: oversampled speckle, 128 x 128 multilooked pixels, one seed each. Defaults, with no tags and "
        "nothing typed.",
        ["Looks (range x azimuth)", *map(str, TRUTHS)],
        rows,
    )
