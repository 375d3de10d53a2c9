"""Start-up, and the explorer on the Houston series, in the real desktop. QGIS runs this file too."""

from __future__ import annotations

import json
import os
import statistics
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable

_REPEATS = 7


def run(folder: Path) -> list[Any]:
    from harness import SHARED, Table

    from desktop import run_in_desktop  # isort: skip - harness puts it on the path

    os.environ["INSAR_SHARED"] = str(SHARED)
    print(run_in_desktop(Path(__file__).resolve(), folder).stdout)
    rows = [[name, f"{seconds:.3g}"] for name, seconds in json.loads((folder / "seconds.json").read_text()).items()]
    method = f"In the QGIS desktop on a virtual screen. Start-up and clicks are medians of {_REPEATS}."
    return [Table("In the desktop", method, ["What", "Seconds"], rows)]


def _timed(call: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def _measure() -> dict[str, float]:
    import desktop_user as user
    from qgis import utils

    def open_explorer() -> None:
        user.menu_actions()["Series Explorer"].trigger()
        user.wait_until(lambda: not user.explorer().worker.is_busy)

    sys.dont_write_bytecode = False
    sys.excepthook = _give_up  # QGIS's own waits for a click
    user.install_plugin()
    starts = []
    for _ in range(_REPEATS):
        utils.unloadPlugin("insar_toolbox")
        user.settle()
        starts.append(_timed(utils.loadPlugin, "insar_toolbox") + _timed(utils.startPlugin, "insar_toolbox"))
    houston = Path(os.environ["INSAR_SHARED"]) / "data" / "s1-houston-coherence"
    seconds = {
        "Starting the plugin": statistics.median(starts),
        "From dropping 92 real maps of 600 x 400 pixels to their layers": _timed(user.drop, houston),
        "Opening them in the explorer, in the background": _timed(open_explorer),
    }
    user.iface.mapCanvas().zoomToFullExtent()
    user.settle()
    clicks = [_timed(user.click_map, 60 * (number + 1), -200) for number in range(_REPEATS)]
    return {**seconds, "From a click to its 92 values and their fit": statistics.median(clicks)}


def _give_up(*error: Any) -> None:
    print("".join(traceback.format_exception(*error)), flush=True)
    os._exit(1)


def _save() -> None:
    try:
        (Path(os.environ["INSAR_DESKTOP_FOLDER"]) / "seconds.json").write_text(json.dumps(_measure()))
    except Exception as error:
        print(repr(error), flush=True)
    os._exit(0)


if "INSAR_DESKTOP_FOLDER" in os.environ:
    from qgis.PyQt.QtCore import QTimer

    QTimer.singleShot(0, _save)
