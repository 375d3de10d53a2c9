"""How coherence decays with time span, per pixel and per zone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError, check_range
from ...core.numerics.sums import crop
from ...core.time_series.decay import MIN_PAIRS, MIN_SPANS, DecayFit, fit_decay_model
from ...core.time_series.pooling import fit_pooled, pool_series, pooling_margin, series_noise, span_weights
from ...inputs.zones import ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.source import FilePath
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles
from ._network import MAX_PAIRS
from ._sampling import sample_windows
from ._series import Maps, Series, list_pairs, open_series
from ._zone_means import MAX_ZONES, WHOLE_SCENE, ZoneGroups, zone_sums

__all__ = ["MAX_ZONES", "WHOLE_SCENE", "DecayResult", "ZoneDecay", "fit_decay"]

DEFAULT_WINDOW, MAX_WINDOW = 21, 51
# In the order of `DecayFit`.
_KINDS = (
    Kind.TIME_CONSTANT,
    Kind.INITIAL_COHERENCE,
    Kind.LONG_TERM_COHERENCE,
    Kind.R_SQUARED,
    Kind.DECAY_RATE,
    Kind.TIME_CONSTANT_ERROR,
)
_SAMPLE_SIDE, _SAMPLES, _SAMPLED_MAPS = 48, 16, 2400  # fewer windows are taken of a long series
_EVERY = 7  # pixels of the sample; pooled neighbours say much the same
_ROWS_AT_ONCE = 64
_COPIES = 3.5  # of a tile's values that are in memory at once
_FEW_FIXED = 0.5


class ZoneDecay(NamedTuple):
    """The figures of a zone's mean coherence in each pair, as in Tian and Liao's table 2. NaN is not fixed.

    Attributes
    ----------
    name : str
    pixels : int
        Valid ones, in the map that has most.
    mean, stddev : float
        Over the pairs.
    r_squared, time_constant, initial, long_term, rate, uncertainty : float
        As in `core.time_series.decay.DecayFit`: the time constant is in days, and the rate per day.
    means : ndarray, (pair,)
    curve : tuple of float
        (level, drop, days) of level + drop x exp(-span / days), the best curve even where its figures are not fixed.
    """

    name: str
    pixels: int
    mean: float
    stddev: float
    r_squared: float
    time_constant: float
    initial: float
    long_term: float
    means: np.ndarray
    rate: float = np.nan
    uncertainty: float = np.nan
    curve: tuple[float, ...] = (np.nan, np.nan, np.nan)


class DecayResult(NamedTuple):
    """What a decay fit found.

    Attributes
    ----------
    days : ndarray, (pair,)
        Time spans in days.
    zones : list of ZoneDecay
        The whole scene, if no zones were given.
    fixed_share, long_term_share, rate_share : float
        Of the valid pixels, those that have a time constant, a long-term coherence and an initial rate.
    """

    days: np.ndarray
    zones: list[ZoneDecay]
    fixed_share: float
    long_term_share: float = np.nan
    rate_share: float = np.nan


def fit_decay(
    maps: Maps,
    output: FilePath,
    *,
    zones: ZonesLike | None = None,
    output_initial: FilePath | None = None,
    output_long_term: FilePath | None = None,
    output_r_squared: FilePath | None = None,
    job: Job = Job(),
    window: int = DEFAULT_WINDOW,
    output_rate: FilePath | None = None,
    output_uncertainty: FilePath | None = None,
) -> DecayResult:
    """Fit how coherence falls with the time span, on the grid of the earliest pair.

    Parameters
    ----------
    maps
        Coherence maps with dates or time spans: layers, folders or a multi-band raster.
    output
        The time constant in days.
    zones
        Polygons; those of one name are one zone.
    output_initial, output_long_term
        Coherence at 0 days and in the end.
    output_r_squared
        The share of each pixel's variance that its curve explains.
    job
        Log, progress and cancellation.
    window
        The side in pixels within which like neighbours share in the fit. 1 fits each pixel alone.
    output_rate
        Coherence lost per day at the start.
    output_uncertainty
        The factor, either way, of the time constant's 90 % interval.

    Returns
    -------
    DecayResult
    """
    check_range("The neighbourhood", window, 1, MAX_WINDOW, "pixels")
    job = job.once_per_notice()
    series = _open(maps, job.stage(0, 0.2))
    main, days = series.rasters[0], series.days
    groups = ZoneGroups(zones, main)
    paths = output, output_initial, output_long_term, output_r_squared, output_rate, output_uncertainty
    with Outputs(paths, series.rasters) as outputs:
        task = _Fit(series, groups, window, *_noise_and_weights(series, window, job.stage(0.2, 0.25)))
        step = f"Decay fit to {len(days)} pairs of {days.min():.0f} to {days.max():.0f} days"
        step += f", with like neighbours within {window} pixels" * (window > 1)
        writers = [
            outputs.raster(path, main.grid, series.summary_tags(kind, step)) for path, kind in zip(paths, _KINDS)
        ]
        sums, known = np.zeros((len(groups.names), 2, len(days))), np.zeros(len(_KINDS))
        for tile, (planes, parts) in series.map(task, _COPIES, job.stage(0.25, 1)):
            for writer, plane in zip(writers, planes):
                writer.write(tile, plane)
            for zone, part in parts.items():
                sums[zone] += part
            known += np.sum(~np.isnan(planes), axis=(1, 2))
        groups.check_covered(sums[:, 1])
        fixed, _, long_term, valid, rate, _ = known
        if not valid:
            raise InsarError(
                f"No pixel has data in {MIN_PAIRS} of the maps with {MIN_SPANS} different time spans. "
                "Choose maps of one area."
            )
    first = 0 if zones is None else 1
    found = _zone_figures(groups.names[first:], days, sums[first:, 0], sums[first:, 1])
    result = DecayResult(days, found, fixed / valid, long_term / valid, rate / valid)
    _log_shares(result, job)
    return result


def _open(maps: Maps, job: Job) -> Series:
    pairs = list_pairs(maps, "coherence map", job, need_spans=True)
    if len(pairs) < MIN_PAIRS:
        raise InsarError(f"The fit takes from {MIN_PAIRS} to {MAX_PAIRS:,} coherence maps, and got {len(pairs)}.")
    spans = sorted({int(pair.days) for pair in pairs})
    if len(spans) < MIN_SPANS:
        raise InsarError(
            f"The maps have the time spans {spans} days, and a fit needs {MIN_SPANS} different ones above 0. "
            "Add other pairs."
        )
    series = open_series(pairs, job)
    if not all(raster.tags.is_bias_corrected for raster in series.rasters):
        job.warn(
            "Not all maps are known to be bias-corrected. In raw ones, long-term coherence includes the noise floor."
        )
    return series


def _noise_and_weights(series: Series, window: int, job: Job) -> tuple[float, np.ndarray | None]:
    margin = pooling_margin(window)
    if not margin:
        return 0.0, None
    count = int(np.clip(_SAMPLED_MAPS // len(series.days), 1, _SAMPLES))
    windows = [one.grown(margin, margin) for one in sample_windows(series, 0, _SAMPLE_SIDE, count, job.stage(0, 0.5))]
    samples = [sample for _, sample in map_tiles(series.read, windows, job.stage(0.5, 1))]
    noise = series_noise(samples, series.days)
    pooled = [pool_series(one, series.days, noise, window).series[:, ::_EVERY] for one in samples]
    weights = span_weights(series.days, np.concatenate(pooled, axis=1))
    if weights is not None:
        job.info(f"Short pairs scatter more than long ones, so the shortest count {weights.min():.2g} times as much.")
    return noise, weights


def _log_shares(result: DecayResult, job: Job) -> None:
    job.info(
        f"The data fix the time constant in {100 * result.fixed_share:.1f} % of the pixels, the long-term coherence in "
        f"{100 * result.long_term_share:.1f} % and the initial rate in {100 * result.rate_share:.1f} %; the rest are "
        "no-data."
    )
    if result.fixed_share < _FEW_FIXED:
        job.warn(
            f"Only {100 * result.fixed_share:.0f} % of the pixels have a time constant. Elsewhere nothing decays, "
            f"or the decay is too fast or too slow for spans of {result.days.min():g} to {result.days.max():g} days. "
            "Look at the initial decay rate and the long-term coherence instead."
        )


def _zone_figures(names: list[str], days: np.ndarray, totals: np.ndarray, counts: np.ndarray) -> list[ZoneDecay]:
    means = totals / np.where(counts > 0, counts, np.nan)
    fits = [DecayFit(*figures) for figures in np.transpose(fit_decay_model(days, means.T)).tolist()]
    zones = []
    for name, own, pixels, fit in zip(names, means, counts.max(axis=1), fits):
        known = own[~np.isnan(own)]
        mean, stddev = (known.mean(), known.std(ddof=1)) if known.size > 1 else (np.nan, np.nan)
        figures = {field: getattr(fit, field) for field in ZoneDecay._fields if field in DecayFit._fields}
        curve = float(fit.curve_level), float(fit.curve_drop), float(fit.curve_days)
        zones.append(ZoneDecay(name, int(pixels), float(mean), float(stddev), means=own, curve=curve, **figures))
    return zones


@dataclass(frozen=True)
class _Fit:
    series: Series
    groups: ZoneGroups
    window: int
    noise: float
    weights: np.ndarray | None

    def __call__(self, tile: Window) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        margin, days = pooling_margin(self.window), self.series.days
        values = self.series.read(tile.grown(margin, margin))
        planes = np.empty((len(_KINDS), *tile.shape), np.float32)
        for top in range(0, tile.rows, _ROWS_AT_ONCE):
            band = values[:, top : top + _ROWS_AT_ONCE + 2 * margin]
            own = crop(band, (margin, margin)).reshape(len(days), -1)
            if margin:
                fit = fit_pooled(days, own, pool_series(band, days, self.noise, self.window), self.weights)
            else:
                fit = fit_decay_model(days, own)
            planes[:, top : top + _ROWS_AT_ONCE] = np.reshape(fit[: len(_KINDS)], (len(_KINDS), -1, tile.columns))
        return planes, zone_sums(crop(values, (margin, margin)), self.groups.members(tile))
