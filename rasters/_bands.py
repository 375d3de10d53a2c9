"""Which band of several an input means."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from ._clues import kind_named, polarisation_named
from ._fill import stored_sample
from .source import ANY_BAND, Log
from .tags import PREFIX, Kind

_VALUE_IN_BAND_2 = (".cor", ".unw", ".hgt")  # ISCE2 and ROI_PAC put the amplitude first
_MOST_BANDS_TO_SAMPLE = 8
_HIGHEST_COHERENCE = 1.25
_LISTED = 6


def alpha_band(dataset: Any) -> int | None:
    last = dataset.RasterCount
    return last if last > 1 and dataset.GetRasterBand(last).GetColorInterpretation() == gdal.GCI_AlphaBand else None


def data_bands(dataset: Any) -> dict[int, str]:
    """Descriptions by band number, without an alpha band."""
    count = dataset.RasterCount - bool(alpha_band(dataset))
    return {number: dataset.GetRasterBand(number).GetDescription() for number in range(1, count + 1)}


def suitable_bands(dataset: Any, kinds: Sequence[Kind], polarisations: Sequence[str]) -> list[int]:
    """The bands that are left once each clue has had its turn. A clue that would leave none is passed over."""
    bands = data_bands(dataset)
    named = {number: _kind_of(text) for number, text in bands.items()}
    left = list(bands)
    for keeps in (
        lambda number: not kinds or named[number] in (None, *kinds),
        lambda number: named[number] in kinds,
        lambda number: polarisation_named(bands[number]) in polarisations,
    ):
        left = [number for number in left if keeps(number)] or left
    suffixes = {suffix.lower() for suffix in Path(dataset.GetDescription()).suffixes}
    if left == [1, 2] and kinds and suffixes & set(_VALUE_IN_BAND_2):
        return [1 if Kind.AMPLITUDE in kinds else 2]
    if Kind.COHERENCE in kinds and 1 < len(left) <= _MOST_BANDS_TO_SAMPLE:
        left = [number for number in left if _could_be_coherence(dataset.GetRasterBand(number))] or left
    return left


def choose_band(
    dataset: Any, asked: int, kinds: Sequence[Kind], polarisations: Sequence[str], label: str, log: Log
) -> int:
    if not (asked == ANY_BAND or 1 <= asked <= dataset.RasterCount):
        raise InsarError(f"{label} has no band {asked}. Choose one from 1 to {dataset.RasterCount}.")
    bands = data_bands(dataset)
    if len(bands) == 1 or asked > 1 or dataset.GetMetadataItem(f"{PREFIX}KIND") == Kind.COMPOSITE.value:
        return asked or 1
    suitable = suitable_bands(dataset, kinds, polarisations)
    titles = {number: f"band {number}" + f" ({text[:40]})" * bool(text) for number, text in bands.items()}
    listed = ", ".join(titles[number] for number in suitable[:_LISTED]) + ", ..." * (len(suitable) > _LISTED)
    if asked:  # 1 is also what a dialog sends when nobody chose
        if asked not in suitable:
            log.warn(f"{label} is read from {titles[1]}, as set, but {listed} looks right. Check its band parameter.")
        return asked
    if len(suitable) == 1:
        # Coherence of any polarisation would do, so a preference between them is the user's to check.
        is_preferred = Kind.COHERENCE in kinds and len(suitable_bands(dataset, kinds, ())) > 1
        report = log.warn if is_preferred else log.info
        report(f"{label} has {len(bands)} bands, of which {listed} is read. Set its band to choose another.")
    elif suitable[0] == 1:
        log.warn(f"{label} has several bands that could be meant: {listed}. Band 1 is read; set its band to choose.")
    else:
        raise InsarError(f"{label} has several bands that could be meant: {listed}. Set its band parameter.")
    return suitable[0]


def _kind_of(description: str) -> Kind | None:
    return kind_named(description) or (Kind.INTENSITY if polarisation_named(description) else None)


def _could_be_coherence(band: Any) -> bool:
    values = stored_sample(band)
    values = values[values != band.GetNoDataValue()] * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return bool(values.size and np.mean((values >= 0) & (values <= _HIGHEST_COHERENCE)) > 0.99)
