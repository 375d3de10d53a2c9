"""Precision against simulated speckle, and detectability beside measured subsidence."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from checkout import SHARED
from harness import Table, files, scenes
from insar_toolbox.core.deformation.detectability import VERDICTS
from insar_toolbox.workflows import Job, map_detectability
from insar_toolbox.workflows.deformation.precision import map_precision

QUIET = Job(warn=lambda text: None)
WAVELENGTH, PIXELS = 0.05546576, 400_000
COHERENCES = (0.1, 0.3, 0.6, 0.9)


def run(folder: Path) -> list[Table]:
    return [_verdicts(folder), _precision(folder)]


def _verdicts(folder: Path) -> Table:
    stem, rows = SHARED / "data/s1-mexico-gamma/geotiffs/cropA_20180106-20180518_VV_8rlks", []
    for looks in (5, 20):
        for name, faintness in (("The feature's width", "feature"), ("The paper's", "paper")):
            map_detectability(
                f"{stem}_flat_eqa_cc.tif",
                folder / "largest.tif",
                looks=looks,
                sensor="Sentinel-1 IW1",
                deformation=f"{stem}_eqa_unw.tif",
                deformation_units="rad",
                output_class=folder / "classes.tif",
                job=QUIET,
                faintness=faintness,
            )
            counts = np.bincount(files.read(folder / "classes.tif").ravel())[: len(VERDICTS)]
            rows.append([str(looks), name, *(f"{100 * count / counts.sum():.1f}" for count in counts)])
    return Table(
        "Verdicts on measured subsidence",
        "Real: a Sentinel-1 pair of 132 days over Mexico City, whose unwrapped phase shows about 25 radians of "
        "subsidence. Percent of the pixels.",
        ["Looks", "Rule", *VERDICTS],
        rows,
    )


def _precision(folder: Path) -> Table:
    rng, rows = np.random.default_rng(0), []
    source = files.write(folder / "coherence.tif", np.array([COHERENCES]), **files.UTM)
    for looks in (1, 5, 20, 80):
        map_precision(source, folder / "mm.tif", looks=looks, wavelength=WAVELENGTH, job=QUIET)
        power, cross = np.zeros(PIXELS), np.zeros(PIXELS, complex)
        for _ in range(looks):
            first, fresh = scenes.speckle(rng, (2, PIXELS))
            power, cross = power + np.abs(first) ** 2, cross + first * fresh.conj()
        phases = [np.angle(one * power + np.sqrt(1 - one**2) * cross) for one in COHERENCES]
        simulated = np.std(phases, axis=1) * 1000 * WAVELENGTH / (4 * np.pi)
        cells = zip(files.read(folder / "mm.tif")[0], simulated)
        rows.append([str(looks), *(f"{ours:.3f} ({100 * (ours / theirs - 1):+.1f} %)" for ours, theirs in cells)])
    return Table(
        "Precision against simulation",
        f"Millimetres at Sentinel-1's wavelength, and the difference from the scatter of {PIXELS:,} simulated pixels.",
        ["Looks", *(f"Coherence {one:g}" for one in COHERENCES)],
        rows,
    )
