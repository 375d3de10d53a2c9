"""Accuracy of the coherence estimators, beside dolphin and the usual SciPy boxcar."""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from harness import ROOT, SHARED, Table, files, scenes
from insar_toolbox.workflows import EstimatorSettings, Job, estimate_coherence
from matplotlib.figure import Figure
from scipy import ndimage
from scipy.spatial import cKDTree

METHODS = {"Adaptive": "adaptive", "IDAN": "idan", "Boxcar": "boxcar"}
SEEDS = range(5)
DOLPHIN_ALPHAS = (0.001, 0.05, 0.2)
INSIDE = np.s_[10:-10, 10:-10]
SHARP, GENTLE = 0.1, 0.03  # coherence per pixel
REAL_SLCS = {
    "Sentinel-1, Amsterdam": "{}/s1-amsterdam-geotiff/20230319.tif",
    "Envisat": 'HDF5:"{}/envisat-nisar-layout/envisat.h5"://science/LSAR/SLC/swaths/frequencyA/HH',
    "UAVSAR": "{}/envisat-nisar-layout/warped_winnipeg.slc",
}

Case = tuple[np.ndarray, np.ndarray, np.ndarray]  # reference, secondary, true coherence


def run(folder: Path) -> list[Table]:
    return [*_accuracy(folder), _bias(folder)]


def _ours(folder: Path, reference: np.ndarray, secondary: np.ndarray, method: str) -> np.ndarray:
    paths = [files.write(folder / f"{n}.tif", slc.astype("c8")) for n, slc in enumerate((reference, secondary))]
    estimate_coherence(
        paths[0], paths[1], folder / "out.tif", EstimatorSettings(method), job=Job(warn=lambda text: None)
    )
    return files.read(folder / "out.tif")


def scipy_boxcar(reference: np.ndarray, secondary: np.ndarray, size: int = 11) -> np.ndarray:
    product = reference * secondary.conj()
    real, imaginary, first, second = (
        ndimage.uniform_filter(layer, size)
        for layer in (product.real, product.imag, np.abs(reference) ** 2, np.abs(secondary) ** 2)
    )
    return np.hypot(real, imaginary) / np.sqrt(first * second)


def dolphin_coherence(folder: Path, cases: list[Case], alphas: Sequence[float]) -> tuple[np.ndarray, float, float]:
    """(coherence maps, seconds for one, peak MB)"""
    np.savez(folder / "pairs.npz", pairs=[case[:2] for case in cases], truth=cases[0][2])
    command = [
        os.environ["DOLPHIN_PYTHON"],
        ROOT / "benchmarks/dolphin_peer.py",
        folder / "pairs.npz",
        folder / "maps.npy",
        *map(str, alphas),
    ]
    seconds, megabytes = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    return np.load(folder / "maps.npy"), seconds, megabytes


def _gradients(seed: int, size: int = 512) -> Case:
    """Even brightness. Coherence varies smoothly on the left, and by parcels on the right."""
    rng = np.random.default_rng([seed, 7])
    smooth = ndimage.gaussian_filter(rng.standard_normal((size, size)), 18)
    truth = np.clip(0.45 + 0.25 * smooth / smooth.std(), 0, 0.95)
    parcels = cKDTree(rng.uniform(0, size, (160, 2))).query(np.indices((size, size)).reshape(2, -1).T)[1]
    truth[:, size // 2 :] = rng.uniform(0, 0.95, 160)[parcels].reshape(size, size)[:, size // 2 :]
    return *scenes.pair(seed, truth, (size, size)), truth


def _rmse(maps: Sequence[np.ndarray], cases: list[Case]) -> float:
    return float(np.mean([np.sqrt(np.nanmean((found - case[2])[INSIDE] ** 2)) for found, case in zip(maps, cases)]))


def _false_edges(maps: Sequence[np.ndarray], cases: list[Case]) -> float:
    """Per mille of the pixels with no steep truth nearby, those where the estimate is steep."""

    def slope(values: np.ndarray) -> np.ndarray:
        return np.hypot(np.diff(values, axis=0)[:, 1:], np.diff(values, axis=1)[1:])[INSIDE]

    gentle = ndimage.maximum_filter(slope(ndimage.gaussian_filter(cases[0][2], 2)), 9) < GENTLE
    return 1000 * float(np.mean([slope(found)[gentle] > SHARP for found in maps]))


def _accuracy(folder: Path) -> list[Table]:
    natural = {f"`natural`, {name}": partial(scenes.natural, name=name) for name in ("mesa", "volcano")}
    errors, edges, panels = [], [], []
    for title, scene in {
        "`parcels`": scenes.parcels,
        "`tracks`": scenes.tracks,
        **natural,
        "Gradients": _gradients,
    }.items():
        cases = [scene(seed) for seed in SEEDS]
        maps = {name: [_ours(folder, *case[:2], method) for case in cases] for name, method in METHODS.items()}
        maps["dolphin GLRT"] = list(dolphin_coherence(folder, cases, DOLPHIN_ALPHAS)[0])
        boxcars = ([scipy_boxcar(*case[:2], size) for case in cases] for size in range(3, 17, 2))
        maps["SciPy boxcar"] = min(boxcars, key=partial(_rmse, cases=cases))
        ours, *others = (_rmse(found, cases) for found in maps.values())
        errors.append([title, *(f"{error:.3f}" for error in (ours, *others)), f"{1 - ours / min(others[-2:]):.0%}"])
        if title in natural:
            edges.append([title, *(f"{_false_edges(found, cases):.1f}" for found in maps.values())])
        panels.append(
            {
                f"Truth: {title}".replace("`", ""): cases[0][2],
                **{name: maps[name][0] for name in maps if name != "Boxcar"},
            }
        )
    _draw(panels[:4])
    return [
        Table(
            "Error of the estimators",
            "Simulated by `scenes.py`; mean RMSE of seeds 0 to 4 without a 10-pixel border. Ours have their defaults. "
            "Each peer has its best setting for each scene: dolphin 0.42.9 at 11 x 11 of three significance levels, "
            "SciPy of sizes 3 to 15. `natural` is speckle over real maps. The last scene has smooth gradients, and "
            "coherence edges with no brightness edge.",
            ["Scene", *maps, "Adaptive below the best peer"],
            errors,
        ),
        Table(
            "False edges on natural ground",
            f"The same runs. Of every 1000 pixels around which the truth, smoothed over two pixels, changes by under "
            f"{GENTLE} a pixel: those where the estimate changes by over {SHARP}.",
            ["Scene", *maps],
            edges,
        ),
    ]


def _draw(panels: list[dict[str, np.ndarray]]) -> None:
    figure = Figure(figsize=(12, 9.6), constrained_layout=True)
    grid = figure.subplots(len(panels), len(panels[0]))
    for row, maps in zip(grid, panels):
        for axes, (name, values) in zip(row, maps.items()):
            image = axes.imshow(values[130:340, 130:340], vmin=0, vmax=1, interpolation="nearest")
            axes.set(title=name, xticks=[], yticks=[])
    figure.colorbar(image, ax=grid, label="Coherence", shrink=0.5)
    figure.savefig(ROOT / "docs/images/estimators.png", dpi=85)


def _bias(folder: Path) -> Table:
    truths = (0, 0.3, 0.5, 0.7, 0.9)
    row, column = np.indices((384, 384)) - 192
    radius = np.hypot(row, column)
    cases = [(name, method, 0) for name, method in METHODS.items()] + [
        ("Adaptive, bowl of fringes", "adaptive", np.pi * 0.2 / radius.max() * radius**2),
        ("Adaptive, waves of fringes", "adaptive", 0.2 * 200 * np.sin(2 * np.pi * column / 200)),
    ]
    rows = []
    for name, method, phase in cases:
        for speckle, oversampled in (("white", False), ("oversampled", True)):
            pairs = [[scenes.pair(seed, truth, oversampled=oversampled) for seed in range(2)] for truth in truths]
            means = [
                np.mean([_ours(folder, a, b * np.exp(1j * phase), method).mean() for a, b in some]) for some in pairs
            ]
            rows.append([name, speckle, *(f"{mean:.3f}" for mean in means)])
    for name, path in REAL_SLCS.items():
        image = files.read(path.format(SHARED / "data"))
        mean = np.nanmean(_ours(folder, image, np.roll(image, image.shape[1] // 2, axis=1), "adaptive"))
        rows.append(["Adaptive, far shift", f"real: {name}", f"{mean:.3f}", "", "", "", ""])
    return Table(
        "Mean against true coherence",
        "Simulated by `scenes.pair`, two seeds, defaults. Both fringe patterns reach "
        "0.2 cycles per pixel: the bowl at the "
        "scene's corners, the waves every 100 pixels. The last rows are real SLCs "
        "against themselves, shifted by half their width.",
        ["Estimator", "Speckle", *map(str, truths)],
        rows,
    )
