"""How precisely a pair measures displacement, and masking a raster by that or by coherence."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.deformation.precision import LOOKS, displacement_stddev
from ...core.errors import InsarError, check_range
from ...inputs.alignment import align
from ...inputs.coherence import open_coherence
from ...rasters.gdal_calls import checked, gdal_errors
from ...rasters.grid import Window
from ...rasters.outputs import CLASS_NODATA, Outputs, RasterWriter
from ...rasters.raster import Raster, open_raster
from ...rasters.source import ANY_BAND, FilePath, RasterLike, as_source
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ..coherence._acquisition import Acquisition, Parameters
from ..coherence._map_looks import map_looks

_LIMITS = (0.001, 1000)  # mm
_MAX_BANDS = 1000
_VALUES_AT_ONCE = 2**24


class PrecisionResult(NamedTuple):
    """What a precision map rests on.

    Attributes
    ----------
    looks : float
        Independent looks.
    wavelength : float
        In metres.
    kept_share : float
        Of the masked raster's valid values, those that are left; NaN if nothing was masked.
    """

    looks: float
    wavelength: float
    kept_share: float


def map_precision(
    coherence: RasterLike,
    output: FilePath,
    *,
    looks: float | None = None,
    sensor: str | None = None,
    wavelength: float | None = None,
    to_mask: RasterLike | None = None,
    limit: float | None = None,
    min_coherence: float | None = None,
    output_masked: FilePath | None = None,
    job: Job = Job(),
) -> PrecisionResult:
    """Write the standard deviation of line-of-sight displacement that decorrelation causes.

    Parameters
    ----------
    coherence
        Of the pair, taken as the true coherence.
    output
        In millimetres, on the grid of `coherence`.
    looks
        The interferogram's independent looks. None takes the coherence map's.
    sensor, wavelength
        A preset's name, and metres. The typed wavelength comes first, then the tags', then the preset's.
    to_mask
        Any raster; all its bands unless one is chosen. None masks the coherence itself.
    limit
        Pixels with a larger standard deviation, in millimetres, are masked.
    min_coherence
        Pixels with a lower coherence are masked.
    output_masked
        `to_mask` on its own grid, with no-data also where the coherence has none.
    job
        Log, progress and cancellation.

    Returns
    -------
    PrecisionResult
    """
    _check_mask(to_mask, limit, min_coherence, output_masked, job)
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.2))
    typed = Acquisition(sensor=sensor, wavelength=wavelength)
    metres = Parameters(typed, raster.tags, raster.label, job).get("wavelength")
    rule = _Rule(_looks(raster, looks, job.stage(0.2, 0.3)), metres, limit, min_coherence)
    _warn_of_bias(raster, job)
    if limit is not None and limit >= (noise := float(rule.stddev(np.zeros(1))[0])):
        job.warn(f"The limit of {limit:g} mm masks nothing, since even pure noise scatters by only {noise:.1f} mm.")
    bands = [] if not output_masked else [raster] if to_mask is None else _bands(to_mask, job.once_per_notice())
    guide = align(raster, bands[0], job) if bands else raster
    with Outputs([output, output_masked], [raster, guide, *bands]) as outputs:
        step = f"Standard deviation of displacement with {rule.looks:.4g} independent looks"
        tags = raster.tags.derived(Kind.DISPLACEMENT_STDDEV, step, units="mm", looks=rule.looks, wavelength=metres)
        writer, stage = outputs.raster(output, raster.grid, tags), job.stage(0.3, 0.6 if bands else 1)
        for tile, values in map_tiles(partial(_stddev_tile, raster, rule), tile_windows(raster.grid, job), stage):
            writer.write(tile, values)
        kept = _write_masked(outputs, output_masked, bands, guide, rule, job.stage(0.6, 1)) if bands else np.nan
    return PrecisionResult(rule.looks, metres, kept)


@dataclass(frozen=True)
class _Rule:
    looks: float
    wavelength: float
    limit: float | None
    min_coherence: float | None

    def stddev(self, coherence: np.ndarray) -> np.ndarray:
        return displacement_stddev(coherence, self.looks, self.wavelength).astype(np.float32)

    def keeps(self, coherence: np.ndarray) -> np.ndarray:
        kept = coherence >= np.float32(self.min_coherence or 0)
        return kept if self.limit is None else kept & (self.stddev(coherence) <= self.limit)

    @property
    def summary(self) -> str:
        texts = ("a standard deviation over {:g} mm", self.limit), ("a coherence under {:g}", self.min_coherence)
        return " or ".join(text.format(value) for text, value in texts if value is not None)


def _check_mask(
    to_mask: RasterLike | None, limit: float | None, min_coherence: float | None, output: FilePath | None, job: Job
) -> None:
    if limit is not None:
        check_range("The largest standard deviation", limit, *_LIMITS, "mm")
    if min_coherence is not None:
        check_range("The lowest coherence", min_coherence, 0, 1)
    if output and limit is None and min_coherence is None:
        raise InsarError("A masked raster needs a threshold. Give a largest standard deviation or a lowest coherence.")
    if not output and any(given is not None for given in (to_mask, limit, min_coherence)):
        job.warn("Nothing is masked, since the output 'Masked raster' is skipped. Give it a file.")


def _looks(raster: Raster, typed: float | None, job: Job) -> float:
    if typed is not None:
        check_range("The number of looks", typed, *LOOKS)
        job.info(f"Independent looks: {typed:.4g} (as typed).")
        return typed
    looks = map_looks(raster, job).looks
    job.warn(
        f"The {looks:.3g} looks are those of the coherence estimate, so the result holds for phase that is averaged as "
        "much. If the interferogram has fewer, it is less precise: type its own."
    )
    return looks


def _warn_of_bias(raster: Raster, job: Job) -> None:
    tags = raster.tags
    if tags.kind not in (None, Kind.COHERENCE, Kind.MEAN_COHERENCE):
        job.warn(
            f"{raster.label} is {tags.kind.words if tags.kind else ''}, but noise follows a pair's total coherence."
        )
    if tags.estimator == "phase_filtered":
        job.warn(f"{raster.label} comes from filtered phase and reads high, so the precision is optimistic.")
    elif not tags.is_bias_corrected:
        job.warn(
            f"{raster.label} is not known to be bias-corrected. Raw coherence reads high where it is low, so the "
            "precision is optimistic there. 'Correct coherence bias' mends that."
        )


def _bands(source: RasterLike, job: Job) -> list[Raster]:
    given = as_source(source)
    first = open_raster(given._replace(band=given.band or 1), "raster to mask", job=job)
    count = first.band_count if given.band == ANY_BAND else 1
    if count > _MAX_BANDS:
        raise InsarError(f"{first.label} has {count:,} bands, and the limit is {_MAX_BANDS:,}. Choose one band.")
    return [first, *(open_raster(given._replace(band=n), "raster to mask", job=job) for n in range(2, count + 1))]


def _write_masked(
    outputs: Outputs, path: FilePath | None, bands: list[Raster], coherence: Raster, rule: _Rule, job: Job
) -> float:
    main = bands[0]
    history = "; ".join(filter(None, [main.tags.history, f"Masked where '{coherence.name}' has {rule.summary}"]))
    kind = main.tags.kind or (Kind.INTERFEROGRAM if main.is_complex else Kind.COHERENCE if main.limits else None)
    writer = outputs.raster(path, main.grid, replace(main.tags, kind=kind, history=history, recipe=None), len(bands))
    side = 512 if len(bands) * 512**2 <= _VALUES_AT_ONCE else 128
    counts = np.zeros(2)
    task = partial(_masked_tile, bands, coherence, rule)
    for tile, (values, valid) in map_tiles(task, tile_windows(main.grid, job, side), job):
        counts += np.count_nonzero(~np.isnan(values)), valid
        writer.write(tile, np.nan_to_num(values, nan=CLASS_NODATA).astype(np.uint8) if writer.holds_classes else values)
    _copy_descriptions(bands, writer)
    share = float(counts[0] / max(counts[1], 1))
    (job.info if share else job.warn)(f"The mask leaves {100 * share:.1f} % of '{main.name}'.")
    return share


def _copy_descriptions(bands: list[Raster], writer: RasterWriter) -> None:
    """They hold the dates of a series."""
    writer.close()
    with gdal_errors(f"The output '{writer.path}' cannot be written", "Check the disk's free space."):
        dataset = checked(gdal.Open(str(writer.temporary), gdal.GA_Update))
        for number, band in enumerate(bands, start=1):
            if band.description:
                dataset.GetRasterBand(number).SetDescription(band.description)
        dataset.FlushCache()


def _stddev_tile(coherence: Raster, rule: _Rule, tile: Window) -> np.ndarray:
    return rule.stddev(coherence.read(tile))


def _masked_tile(bands: list[Raster], coherence: Raster, rule: _Rule, tile: Window) -> tuple[np.ndarray, int]:
    """(the masked bands, how many of their values were valid before)"""
    planes = []
    for band in bands:
        planes.append(band.read(tile))
        band.close()  # each band has a handle of its own
    values = np.array(planes)
    valid = int(np.count_nonzero(~np.isnan(values)))
    values[:, ~rule.keeps(coherence.read(tile))] = np.nan
    return values, valid
