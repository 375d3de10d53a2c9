"""Opening backscatter in whatever units people have it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InsarError
from ..rasters._clues import CO_POLARISED, kind_named, words_in
from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.job import Job
from .alignment import align
from .sampling import valid_sample

UNITS = ("power", "amplitude", "dB")
_DECIBEL_NEGATIVES = 0.25  # share of negative values; noise removal leaves linear power with fewer
_ABSURD_DECIBELS = 150.0
_LOWEST_DECIBELS = -90.0  # below any radar's noise; -99 and -999 are fill
_RAW_DECIBELS = (10.0, 100.0)  # where the dB of uncalibrated 16-bit samples lie
_LINEAR_SPREAD = 2.5  # the linear values of a real scene span more than this factor
_ZERO_RUN = 32  # zeros in a row along an edge; dark water, being speckled, has fewer
_ZEROS_PER_NEIGHBOUR = 10  # dark water that rounds to 0 also gives ones and twos
_KEPT_SAMPLE = 20_000
_HYP3_RTC = re.compile(r"_RTC\d\d_[A-Z]_[gs]([pad])[a-z]{4}_")
_REMEDY = "Set its units to power, amplitude or dB."


@dataclass(frozen=True)
class Backscatter:
    """Power, amplitude or raw numbers, which are all "linear", or else dB.

    Attributes
    ----------
    raster
        Its kind is `Kind.AMPLITUDE` if it holds amplitude.
    in_decibels
        Whether it is in dB.
    sample
        A few thousand values, in the raster's own units.
    is_assumed
        Whether nothing said what the linear values are, so that they are taken as power.
    """

    raster: Raster
    in_decibels: bool
    sample: np.ndarray
    is_assumed: bool = False

    @property
    def is_amplitude(self) -> bool:
        return self.raster.tags.kind is Kind.AMPLITUDE and not self.in_decibels

    def level(self, values: np.ndarray) -> np.ndarray:
        """Values on a logarithmic scale: dB if they were power or dB. What is not above 0 comes out lowest."""
        return values if self.in_decibels else 10 * np.log10(np.maximum(values, np.float32(1e-15)))

    def value(self, level: float) -> float:
        """A level in the raster's own units."""
        return level if self.in_decibels else 10 ** (level / 10)

    @property
    def median_decibels(self) -> float:
        return float(self.level(np.median(self.sample))) * (2 if self.is_amplitude else 1)

    def power(self, window: Window) -> np.ndarray:
        """Linear power of the window's shape, whatever the units."""
        values = self.raster.read(window)
        if self.in_decibels:
            return np.power(np.float32(10), np.clip(values, -_ABSURD_DECIBELS, _ABSURD_DECIBELS) / 10)
        return np.square(values) if self.is_amplitude else values


def open_backscatter(
    source: RasterLike,
    role: str,
    main: Raster | None,
    job: Job,
    *,
    as_power: bool = False,
    polarisations: Sequence[str] = CO_POLARISED,
) -> Backscatter:
    """Open a backscatter band, and find out whether it is power, amplitude or dB.

    Parameters
    ----------
    source
        A path or a `Source`, whose units overrule every clue.
    role
        What the user gave it as, for messages.
    main
        The raster on whose grid it is wanted, if any.
    job
        Is told what was decided.
    as_power
        Set it if the result depends on the units: values that may be dB or linear are then refused.
    polarisations
        Those wanted, if the file has a band for each.

    Returns
    -------
    Backscatter
    """
    raster = open_real(source, role, Kind.INTENSITY, Kind.AMPLITUDE, job=job, polarisations=polarisations)
    raster, values = _without_fill(raster, job)
    units, origin = _units(raster, values, as_power)
    job.info(f"{raster.label} is read as {units} ({origin or 'assumed; set its units if it is amplitude'}).")
    if as_power and not origin and np.array_equal(values, np.round(values)) and np.ptp(values):
        job.warn(f"{raster.label} holds whole numbers, which are often amplitude, but is read as power. {_REMEDY}")
    if origin and units != "dB":
        raster = replace(
            raster, tags=replace(raster.tags, kind=Kind.AMPLITUDE if units == "amplitude" else Kind.INTENSITY)
        )
    if units != "dB":  # noise removal leaves small negative values, and nothing leaves large ones
        raster = replace(raster, plausible=(max(-abs(float(np.percentile(values, 90))), _LOWEST_DECIBELS), np.inf))
    raster = replace(raster, tags=replace(raster.tags, units="dB" if units == "dB" else None))
    if main is not None:
        raster = align(raster, main, job)
    values = valid_sample(raster, job)
    return Backscatter(raster, units == "dB", values[:: max(1, values.size // _KEPT_SAMPLE)].copy(), not origin)


def _without_fill(raster: Raster, job: Job) -> tuple[Raster, np.ndarray]:
    """(the raster, a sample of it). Processors pad with 0 or -1 and do not say so."""
    raster = replace(raster, plausible=(_LOWEST_DECIBELS, np.inf))
    if raster.nodata is None and (raster.data_type.startswith("Float") or _pads_with_zeros(raster, job)):
        raster = replace(raster, nodata=0.0)
    values = valid_sample(raster, job)
    negative = values[values < 0]
    if 1 < negative.size < values.size and not np.ptp(negative) and np.ptp(values[values >= 0]):
        job.info(f"{raster.label} has {negative[0]:g} as its only negative value, which is taken as fill.")
        return raster.without(negative[0], negative[0]), values[values >= 0]
    return raster, values


def _pads_with_zeros(raster: Raster, job: Job) -> bool:
    """In whole numbers dark water rounds to 0 too, but it is speckled, and draws no line along an edge."""
    stored = replace(raster, scale=1.0, offset=0.0, plausible=None)
    sizes = np.abs(valid_sample(stored, job))
    zeros, neighbours = np.count_nonzero(sizes == 0), np.count_nonzero((sizes == 1) | (sizes == 2))
    if zeros + neighbours == 0 or zeros >= max(_ZEROS_PER_NEIGHBOUR * neighbours, _ZERO_RUN):
        return True
    rows, columns = raster.grid.shape
    # Short pieces of each edge, since a whole column would touch every block of the file.
    edges = [Window(row, int(share * columns), 1, _ZERO_RUN) for row in (0, rows - 1) for share in (0, 0.3, 0.6)]
    edges += [Window(int(share * rows), column, _ZERO_RUN, 1) for share in (0, 0.3, 0.6) for column in (0, columns - 1)]
    return any((stored.read(edge) == 0).all() for edge in edges)


def _units(raster: Raster, values: np.ndarray, as_power: bool) -> tuple[str, str]:
    """(units, the clue that told them, if any did)"""
    chosen = raster.source.units
    is_negative = np.mean(values < 0) > _DECIBEL_NEGATIVES
    if chosen and (chosen not in UNITS or (is_negative and chosen != "dB")):
        cause = "is largely negative, so it " * (chosen in UNITS)
        raise InsarError(f"{raster.label} {cause}cannot be read as '{chosen}'. {_REMEDY}")
    if chosen:
        return chosen, "as chosen"
    if (raster.tags.units or "").lower() == "db":
        return "dB", "by its unit"
    if is_negative:
        return "dB", "by its negative values"
    low, high = np.percentile(values, (0.5, 99.5))
    named = next(filter(None, map(_units_named, raster.names)), None)
    if named == "dB" and not (np.median(values) > 1 and high < _ABSURD_DECIBELS):
        raise InsarError(
            f"{raster.label} is named as dB, but its values, {low:.3g} to {high:.3g}, look linear. {_REMEDY}"
        )
    if named != "dB" and raster.tags.kind is not None:
        return "amplitude" if raster.tags.kind is Kind.AMPLITUDE else "power", "by its tags"
    if named:
        return named, "by its name"
    if as_power and _RAW_DECIBELS[0] < low < high < min(_RAW_DECIBELS[1], _LINEAR_SPREAD * low):
        raise InsarError(
            f"{raster.label} has values from {low:.3g} to {high:.3g}, which may be uncalibrated dB or linear. {_REMEDY}"
        )
    return "power", ""


def _units_named(name: str) -> str | None:
    if found := _HYP3_RTC.search(name):
        return {"p": "power", "a": "amplitude", "d": "dB"}[found[1]]
    words = words_in(name)
    if {"db", "decibel", "decibels"} & set(words):
        return "dB"
    kinds = {kind_named(word) for word in words}
    return "amplitude" if Kind.AMPLITUDE in kinds else "power" if Kind.INTENSITY in kinds else None
