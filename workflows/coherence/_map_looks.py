"""The independent looks of a finished coherence map: typed, from its header, or measured on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.coherence.bias import MAX_LOOKS, MIN_LOOKS
from ...core.coherence.map_looks import MeasuredLooks, looks_along_axis, measure_looks
from ...core.errors import InsarError, check_range
from ...core.numerics.sums import Pair
from ...core.sensors import find_sensor
from ...rasters.raster import Raster
from ...rasters.tags import Tags
from ...running.job import Job
from ._acquisition import assumed_tags
from ._samples import fullest_windows

_PIECE, _PIECES = 256, 64
_MAPS_MEASURED = 5
_PLAUSIBLE = (2.0, 20_000.0)  # looks; ten times those of any standard product at the top
_DISAGREEMENT = 2.0  # a factor that the measurement's own error does not reach
_GROUND_SPEED = 6800.0  # m/s, of any satellite in a low orbit to within 5 %
_ISCE_WEIGHTS = np.array([1.0, 2, 3, 2, 1])  # of its window on single-look pixels
_MAX_RUN = 4096  # SLC pixels along one side of a window


class MapLooks(NamedTuple):
    """Independent looks, where they came from in words for the log, and the window if it was measured too."""

    looks: float
    origin: str
    window: Pair | None = None


def map_looks(
    raster: Raster, job: Job, typed: float | None = None, *, remedy: str = "Type the number of looks."
) -> MapLooks:
    """The looks of a map from `open_coherence`. The log says where they came from."""
    return series_looks([raster], job, typed, remedy=remedy)


def series_looks(
    rasters: Sequence[Raster], job: Job, typed: float | None = None, *, remedy: str = "Type the number of looks."
) -> MapLooks:
    """One figure for maps that were made alike, since some of them may be too incoherent to show it well."""
    if typed is not None:
        return announced(MapLooks(typed, "as typed"), job)
    first = rasters[0]
    tagged = [raster.tags.looks for raster in rasters if raster.tags.looks is not None]
    if tagged:
        return announced(MapLooks(float(np.median(tagged)), "from the layer's tags"), job)
    header = header_looks(first.tags)
    if header and _header_is_enough(first.tags):
        return announced(header, job)
    measured = _measured(rasters, job)
    if measured and _PLAUSIBLE[0] <= measured.looks <= _PLAUSIBLE[1]:
        how = "its least coherent ground" if measured.from_floor else "the scatter of its values"
        found = announced(MapLooks(measured.looks, f"measured on the map, from {how}", measured.window), job)
        _compare_with_header(measured, first, remedy, job)
        return found
    cause = (
        f"its values imply {measured.looks:.3g}, which no sample coherence has"
        if measured
        else "it is too small, too smooth or too patterned to measure them on"
    )
    if header is None:
        raise InsarError(f"{first.label} does not say how many independent looks it has, and {cause}. {remedy}")
    job.warn(f"{first.label} does not state its window, and {cause}. The processor's usual one is assumed. {remedy}")
    return announced(header, job)


def announced(found: MapLooks, job: Job) -> MapLooks:
    """Check the looks and log them."""
    check_range(f"The number of looks ({found.origin})", found.looks, MIN_LOOKS, MAX_LOOKS)
    job.info(f"Independent looks: {found.looks:.4g} ({found.origin}).")
    return found


def header_looks(tags: Tags) -> MapLooks | None:
    """From the multilooking, the window and the radar's spectrum, if the tags give all three."""
    sensor = find_sensor(tags.sensor)
    if sensor is None or tags.estimator == "phase_filtered":
        return None
    if not (tags.looks_azimuth and tags.looks_range and tags.window_azimuth and tags.window_range):
        return None
    rows, columns = tags.looks_azimuth * tags.window_azimuth, tags.looks_range * tags.window_range
    if max(rows, columns) > _MAX_RUN:
        return None
    line_rate = _GROUND_SPEED / sensor.azimuth_spacing
    is_tapered = tags.processor == "ISCE2" and (rows, columns) == (len(_ISCE_WEIGHTS),) * 2
    along_track = looks_along_axis(
        _ISCE_WEIGHTS if is_tapered else np.ones(rows),
        (tags.azimuth_bandwidth or sensor.azimuth_bandwidth) / line_rate,
        tags.azimuth_weighting or sensor.azimuth_weighting,
    )
    across_track = looks_along_axis(
        _ISCE_WEIGHTS if is_tapered else np.ones(columns),
        (tags.range_bandwidth or sensor.range_bandwidth) / sensor.range_sampling,
        tags.range_weighting or sensor.range_weighting,
    )
    return MapLooks(along_track * across_track, f"from the header: {columns} x {rows} pixels of {sensor.name}")


def _header_is_enough(tags: Tags) -> bool:
    """A window that is only the processor's default is checked on the map, if the map can show it."""
    is_assumed = not {"window_range", "window_azimuth"}.isdisjoint(assumed_tags(tags))
    # Averaging finished coherence lowers its scatter but not its bias, so the map would show too many looks.
    return not is_assumed or tags.step != (1, 1) or (tags.looks_azimuth, tags.looks_range) == (1, 1)


def _compare_with_header(measured: MeasuredLooks, raster: Raster, remedy: str, job: Job) -> None:
    """No window has fewer looks than one multilooked pixel, and the scatter may well show fewer than the usual one."""
    usual = None if measured.from_floor else header_looks(raster.tags)
    least = header_looks(replace(raster.tags, window_azimuth=1, window_range=1))
    for stated, words in ((least, "its header gives at least"), (usual, "the processor's usual window would give")):
        if stated and measured.looks * _DISAGREEMENT < stated.looks:
            job.warn(
                f"{raster.label} shows {measured.looks:.0f} looks, but {words} {stated.looks:.0f}. Fine texture, as in "
                f"towns, reads as fewer looks, and low coherence is then taken for noise too readily. {remedy}"
            )
            return


def _measured(rasters: Sequence[Raster], job: Job) -> MeasuredLooks | None:
    """The median of a few maps, spread over the series."""
    chosen = np.unique(np.linspace(0, len(rasters) - 1, _MAPS_MEASURED).round().astype(int))
    found = []
    for number, index in enumerate(chosen):
        stage = job.stage(number / len(chosen), (number + 1) / len(chosen))
        raster = rasters[index]
        found.append(measure_looks([raster.read(window) for window in fullest_windows(raster, _PIECE, _PIECES, stage)]))
        raster.close()
    ranked = sorted(one for one in found if one)
    return ranked[len(ranked) // 2] if ranked else None
