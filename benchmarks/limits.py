"""Time and memory on large rasters, cancelling, and start-up."""

from __future__ import annotations

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from harness import ROOT, Table, files, isolated, scenes
from insar_toolbox.workflows import Cancelled, Job, estimate_coherence, make_sample_data

BURST = (1500, 21000)
_START_UP = """
import sys, time
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
sys.path += [QgsApplication.pkgDataPath() + "/python/plugins", sys.argv[1]]
import processing
start = time.perf_counter()
import checkout, insar_toolbox
plugin = insar_toolbox.classFactory(None)
plugin.initProcessing()
print(time.perf_counter() - start)
plugin.unload()
"""


def run(folder: Path) -> list[Table]:
    def path(name: str) -> str:
        return str(folder / f"{name}.tif")

    for name, slc in zip(("first", "second"), scenes.pair(0, 0.6, (1500, 1500), oversampled=True)):
        files.write(path(name), np.tile(slc, (1, 14)))
    row, column = np.ogrid[: BURST[0], : BURST[1]]
    files.write(path("lat"), 45 + 1.2e-4 * row + 6e-6 * column)
    files.write(path("lon"), 9 - 3e-5 * row + 5e-5 * column)
    sample = make_sample_data(folder / "sample", 1000)
    for name in ("truth/coherence", "snow/backscatter_dry", "snow/backscatter_wet", "dem", "deformation"):
        files.write(path(Path(name).name), np.tile(files.read(sample[name]), (10, 10)), **files.UTM)

    burst, square, out = "1500 x 21000", "10000 x 10000", path("out")
    slcs = path("first"), path("second")
    runs = [
        (
            "Coherence, every output",
            burst,
            f"estimate_coherence(*{slcs}, {path('pair')!r}, "
            f"**{ {f'output_{n}': path(n) for n in ('looks', 'phase', 'intensity')} })",
        ),
        ("Geocode", burst, f"geocode({path('pair')!r}, {out!r}, latitude={path('lat')!r}, longitude={path('lon')!r})"),
        ("Bias correction", square, f"correct_bias({path('coherence')!r}, {out!r}, looks=20)"),
        (
            "Snow, with a DEM and patch removal",
            square,
            f"map_snow({path('coherence')!r}, {path('backscatter_dry')!r}, "
            f"{path('snow')!r}, dem={path('dem')!r}, min_patch=20)",
        ),
        ("Wet snow", square, f"map_wet_snow({path('backscatter_wet')!r}, {path('backscatter_dry')!r}, {out!r})"),
        ("Accuracy", square, f"assess_accuracy({path('snow')!r}, {out!r})"),
        (
            "Detectability of a deformation raster",
            square,
            f"map_detectability({path('coherence')!r}, {out!r}, "
            f"deformation={path('deformation')!r}, output_class={path('verdict')!r})",
        ),
    ]
    rows = [[name, size, *(f"{value:.0f}" for value in isolated(f"workflows.{call}"))] for name, size, call in runs]
    return [
        Table(
            "Large rasters",
            f"Simulated, file to file, each in a new process whose whole peak is given. "
            f"Cancelled mid-run, the burst's coherence "
            f"stops in {_cancelling(slcs, out):.2f} s. Loading the plugin adds "
            f"{_start_up(folder) * 1000:.0f} ms to QGIS's start.",
            ["Tool", "Pixels", "Seconds", "Peak memory (MB)"],
            rows,
        )
    ]


def _cancelling(slcs: tuple[str, str], output: str) -> float:
    moment = time.perf_counter() + 3
    with suppress(Cancelled):
        estimate_coherence(*slcs, output, job=Job(is_cancelled=lambda: time.perf_counter() > moment))
    return time.perf_counter() - moment


def _start_up(folder: Path) -> float:
    """The best of three, so with compiled files cached, as they are from the second start on."""
    command = [
        "env",
        "-u",
        "PYTHONDONTWRITEBYTECODE",
        f"PYTHONPYCACHEPREFIX={folder}",
        sys.executable,
        "-c",
        _START_UP,
        str(ROOT / "scripts"),
    ]
    return min(float(subprocess.run(command, check=True, capture_output=True).stdout) for _ in range(3))
