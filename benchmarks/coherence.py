"""Accuracy, speed and memory of the coherence estimators, beside dolphin and the usual SciPy boxcar."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, SHARED, Table, best_seconds, files, isolated, scenes
from insar_toolbox.core.coherence.boxcar import boxcar_coherence
from insar_toolbox.workflows import EstimatorSettings, Job, estimate_coherence
from matplotlib.figure import Figure
from scipy import ndimage
from scipy.spatial import cKDTree

METHODS = {"Adaptive": "adaptive", "IDAN": "idan", "Boxcar": "boxcar"}
SEEDS = range(5)
DOLPHIN_ALPHAS = (0.001, 0.01, 0.05, 0.2)
REAL_SLCS = {
    "Sentinel-1, Amsterdam": "{}/s1-amsterdam-geotiff/20230319.tif",
    "Envisat": 'HDF5:"{}/envisat-nisar-layout/envisat.h5"://science/LSAR/SLC/swaths/frequencyA/HH',
    "UAVSAR": "{}/envisat-nisar-layout/warped_winnipeg.slc",
}


def run(folder: Path) -> list[Table]:
    return [_accuracy(folder), _bias(folder), _speed(folder)]


def _ours(folder: Path, reference: np.ndarray, secondary: np.ndarray, method: str) -> np.ndarray:
    paths = [files.write(folder / f"{n}.tif", slc.astype("c8")) for n, slc in enumerate((reference, secondary))]
    estimate_coherence(
        paths[0], paths[1], folder / "out.tif", EstimatorSettings(method), job=Job(warn=lambda text: None)
    )
    return files.read(folder / "out.tif")


def _scipy(reference: np.ndarray, secondary: np.ndarray, size: int = 11) -> np.ndarray:
    product = reference * secondary.conj()
    real, imaginary, first, second = (
        ndimage.uniform_filter(layer, size)
        for layer in (product.real, product.imag, np.abs(reference) ** 2, np.abs(secondary) ** 2)
    )
    return np.hypot(real, imaginary) / np.sqrt(first * second)


def _dolphin(folder: Path, pairs: list[Any], alpha: float) -> tuple[np.ndarray, float, float]:
    """(coherence maps, seconds for one, peak MB)"""
    np.save(folder / "pairs.npy", pairs)
    command = [
        os.environ["DOLPHIN_PYTHON"],
        ROOT / "benchmarks/dolphin_peer.py",
        folder / "pairs.npy",
        folder / "maps.npy",
        str(alpha),
    ]
    seconds, megabytes = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    return np.load(folder / "maps.npy"), seconds, megabytes


def _gradients(seed: int, size: int = 512) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Even brightness. Coherence varies smoothly on the left, and by parcels on the right."""
    rng = np.random.default_rng([seed, 7])
    smooth = ndimage.gaussian_filter(rng.standard_normal((size, size)), 18)
    truth = np.clip(0.45 + 0.25 * smooth / smooth.std(), 0, 0.95)
    parcels = cKDTree(rng.uniform(0, size, (160, 2))).query(np.indices((size, size)).reshape(2, -1).T)[1]
    truth[:, size // 2 :] = rng.uniform(0, 0.95, 160)[parcels].reshape(size, size)[:, size // 2 :]
    return *scenes.pair(seed, truth, (size, size)), truth


def _rmse(maps: Any, cases: list[Any]) -> float:
    return float(
        np.mean([np.sqrt(np.nanmean((found - case[2])[10:-10, 10:-10] ** 2)) for found, case in zip(maps, cases)])
    )


def _accuracy(folder: Path) -> Table:
    columns, panels = [], []
    for scene in (scenes.parcels, _gradients):
        cases = [scene(seed) for seed in SEEDS]
        maps = {name: [_ours(folder, *case[:2], method) for case in cases] for name, method in METHODS.items()}
        rivals = {
            "dolphin GLRT": [_dolphin(folder, [case[:2] for case in cases], alpha)[0] for alpha in DOLPHIN_ALPHAS],
            "SciPy boxcar": [[_scipy(*case[:2], size) for case in cases] for size in range(3, 17, 2)],
        }
        maps.update(
            {name: min(tries, key=lambda found, cases=cases: _rmse(found, cases)) for name, tries in rivals.items()}
        )
        columns.append([f"{_rmse(found, cases):.3f}" for found in maps.values()])
        panels.append({"Truth": cases[0][2], **{name: maps[name][0] for name in ("Adaptive", "IDAN", *rivals)}})
    _draw(panels)
    return Table(
        "Error of the estimators",
        "Simulated, 512 x 512 pixels, mean RMSE of five seeds without a 10-pixel border. "
        "Ours have their defaults. Each peer "
        "has its best setting for each scene: dolphin 0.42.9 at 11 x 11 of four "
        "significance levels, SciPy of sizes 3 to 15. "
        "The second scene has smooth gradients, and coherence edges with no brightness edge.",
        ["Estimator", "`scenes.parcels`", "Gradients"],
        [list(row) for row in zip(maps, *columns)],
    )


def _draw(panels: list[dict[str, np.ndarray]]) -> None:
    figure = Figure(figsize=(13, 5.3), constrained_layout=True)
    grid = figure.subplots(2, 5)
    for row, maps in zip(grid, panels):
        for axes, (name, values) in zip(row, maps.items()):
            image = axes.imshow(values[130:386, 130:386], vmin=0, vmax=1, interpolation="nearest")
            axes.set(title=name, xticks=[], yticks=[])
    figure.colorbar(image, ax=grid, label="Coherence", shrink=0.7)
    figure.savefig(ROOT / "docs/images/estimators.png", dpi=100)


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
            pairs = [[scenes.pair(seed, truth, oversampled=oversampled) for seed in range(3)] for truth in truths]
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
        "Simulated by `scenes.pair`, three seeds, defaults. Both fringe patterns reach "
        "0.2 cycles per pixel: the bowl at the "
        "scene's corners, the waves every 100 pixels. The last rows are real SLCs "
        "against themselves, shifted by half their width.",
        ["Estimator", "Speckle", *map(str, truths)],
        rows,
    )


def _speed(folder: Path) -> Table:
    _, seconds, megabytes = _dolphin(folder, [scenes.parcels(seed)[:2] for seed in range(3)], DOLPHIN_ALPHAS[0])
    dolphin = 512**2 / seconds / 1e6
    rows = [["dolphin GLRT, in memory", "0.26", f"{dolphin:.2f}", "1", f"{megabytes:.0f}"]]
    pair = scenes.parcels(0, 2048)[:2]
    small, large = (
        [str(files.write(folder / f"{n}x{times}.tif", np.tile(slc, (times, 1)))) for n, slc in enumerate(pair)]
        for times in (1, 10)
    )
    runs = [(name, small, f"'{method}'") for name, method in METHODS.items()]
    for name, paths, settings in [*runs, ("Adaptive, 4 x 1 step", small, "step_range=4"), ("Adaptive", large, "")]:
        arguments = f"*{paths}, {str(folder / 'out.tif')!r}, workflows.EstimatorSettings({settings})"
        statement = f"workflows.estimate_coherence({arguments})"
        seconds, megabytes = min(
            isolated(statement, "import scipy.fft, scipy.ndimage, scipy.special") for _ in range(3)
        )
        size = pair[0].size * (10 if paths is large else 1) / 1e6
        rows.append(
            [
                f"{name}, file to file",
                f"{size:.1f}",
                f"{size / seconds:.2f}",
                f"{size / seconds / dolphin:.1f}",
                f"{megabytes:.0f}",
            ]
        )
    for name, kernel in (
        ("Raw boxcar kernel", lambda: boxcar_coherence(*pair, (11, 11))),
        ("SciPy boxcar", lambda: _scipy(*pair)),
    ):
        speed = pair[0].size / best_seconds(kernel) / 1e6
        rows.append(
            [
                f"{name}, in memory, one thread",
                f"{pair[0].size / 1e6:.1f}",
                f"{speed:.0f}",
                f"{speed / dolphin:.0f}",
                "",
            ]
        )
    return Table(
        "Speed and memory of the estimators",
        "Simulated parcels, best of three runs. Ours run in a new process, with fringe removal and bias correction; "
        "dolphin is warmed up. Memory is the whole process's peak.",
        ["Run", "Mpixel", "Mpixel/s", "Times dolphin", "Peak memory (MB)"],
        rows,
    )
