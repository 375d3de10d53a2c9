"""Bias correction and decomposition of a whole series of finished maps."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Callable

from ...core.errors import InsarError
from ...inputs.baseline_table import TableLike, read_baselines
from ...inputs.zones import ZonesLike
from ...rasters.destinations import make_folder, put_all_in_place, scratch_folder
from ...rasters.outputs import Outputs, check_ours
from ...rasters.raster import Raster, open_raster
from ...rasters.source import FilePath, RasterLike, Source
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.locks import sole_use
from ..coherence._acquisition import Acquisition
from ..coherence._map_looks import MapLooks, series_looks
from ..coherence._raw_sample import sample_coherence
from ..coherence._scene_factors import DEFAULT_MIN_DIVISOR
from ..coherence.bias_correction import correct_bias
from ..coherence.decomposition import decompose
from ._series import Maps, Pair, list_pairs, named, open_pairs

_OF_ONE_MAP = ("Independent looks", "Perpendicular baseline", "Doppler centroid difference")  # notices
_PARTICULARS = re.compile(r"(?<!\w)'.*?'(?!\w)|-?\d[\d.,]*")


def correct_series(
    maps: Maps,
    folder: FilePath,
    acquisition: Acquisition = Acquisition(),
    *,
    baselines: TableLike | None = None,
    remove_bias: bool = True,
    extract_temporal: bool = True,
    looks: float | None = None,
    looks_raster: RasterLike | None = None,
    noise_area: ZonesLike | None = None,
    window: int | None = None,
    method: str = "exact",
    min_divisor: float = DEFAULT_MIN_DIVISOR,
    raw_sample: bool = False,
    job: Job = Job(),
) -> list[Path]:
    """Correct each map's bias and extract its temporal part. All the results appear together, or none does.

    Parameters
    ----------
    maps
        Coherence maps: layers, folders or a multi-band raster. Each keeps its grid.
    folder
        It gets one map per pair, named by its dates.
    acquisition
        What is known of the radar and the scene beyond the tags.
    baselines
        A table with one row per date. None takes each pair's baseline from its tags; if none has one, the maps are
        only bias-corrected.
    remove_bias, extract_temporal
        Whether to take each step. A map that is already bias-corrected skips the first.
    looks, looks_raster, noise_area, window, method
        As for `correct_bias`. Looks that must be measured are measured once for all the maps.
    min_divisor, raw_sample
        As for `decompose`.
    job
        Log, progress and cancellation.

    Returns
    -------
    list of Path
        In order of date.
    """
    job = job.once_per_notice()
    pairs = list_pairs(maps, "coherence map", job, need_spans=baselines is not None)
    geometries = _geometries(pairs, acquisition, baselines, job) if extract_temporal else None
    rasters = [_suitable(raster, raw_sample, job) for raster in open_pairs(pairs, job.stage(0, 0.1))]
    raw = [raster for raster in rasters if remove_bias and not raster.tags.is_bias_corrected]
    _check_steps(rasters, raw, remove_bias, geometries is not None, job)
    is_given = any(given is not None for given in (looks, looks_raster, noise_area))
    shared: float | MapLooks | None = looks
    if raw and not is_given and not all(raster.tags.looks for raster in raw):
        remedy = "Type the number of looks, or draw polygons over open water."
        shared = series_looks(raw, job.stage(0.1, 0.12), remedy=remedy)

    folder = make_folder(folder)
    paths = _paths(pairs, folder, Kind.TEMPORAL_COHERENCE if geometries else Kind.COHERENCE)
    companions = looks_raster, acquisition.dem, acquisition.incidence_raster, acquisition.intensity
    Outputs(paths, [*rasters, *(open_raster(one, "supporting raster", job=job) for one in companions if one)])
    check_ours(paths)
    steps = replace(job, info=_in_brief(job.info, _OF_ONE_MAP), warn=_in_brief(job.warn, ()))
    with sole_use(folder), scratch_folder(paths[0]) as scratch:
        # The longest pair comes first, since the noise area is surest to be decorrelated in it.
        for done, number in enumerate(sorted(range(len(pairs)), key=lambda number: -pairs[number].days)):
            stage = steps.stage(0.12 + 0.88 * done / len(pairs), 0.12 + 0.88 * (done + 1) / len(pairs))
            raster, result, notes = rasters[number], scratch / paths[number].name, []
            if not done:
                job.info(f"Starting with '{raster.name}'. Of the other maps, only new notices are logged.")
            source = raster.source
            if raster in raw:
                source = Source(scratch / "corrected.tif" if geometries else result, name=raster.name)
                used = correct_bias(
                    raster.source,
                    source.path,
                    looks=shared,
                    looks_raster=looks_raster,
                    noise_area=noise_area,
                    window=window,
                    method=method,
                    job=stage.stage(0, 0.6),
                    raw_sample=raw_sample,
                )
                notes.append(f"{used:.4g} looks")
                if noise_area is not None and shared is None and looks_raster is None:
                    shared, noise_area = MapLooks(used, "from the polygons, on the longest pair"), None
            if geometries:
                overrule = raw_sample and raster not in raw
                geometry = geometries[number]
                decompose(
                    source, result, geometry, min_divisor=min_divisor, job=stage.stage(0.6, 1), raw_sample=overrule
                )
                notes.append(
                    f"baseline {raster.tags.baseline if geometry.baseline is None else geometry.baseline:.1f} m"
                )
            job.info(f"{paths[number].name}: {', '.join(notes)}.")
        put_all_in_place([(scratch / path.name, path) for path in paths])
    return paths


def _suitable(raster: Raster, raw_sample: bool, job: Job) -> Raster:
    if raster.tags.kind is Kind.TEMPORAL_COHERENCE:
        raise InsarError(f"{raster.label} is already temporal coherence, and needs no correction. Leave it out.")
    return sample_coherence(raster, raw_sample, "correction", job)


def _check_steps(rasters: list[Raster], raw: list[Raster], remove_bias: bool, decomposes: bool, job: Job) -> None:
    corrected = [raster for raster in rasters if raster not in raw]
    if not rasters:
        raise InsarError("There is no coherence map to correct. Give at least one.")
    if not (remove_bias or decomposes):
        raise InsarError("There is nothing to do. Correct the bias, or give baselines and extract the temporal part.")
    if corrected and not decomposes:
        raise InsarError(
            f"There is nothing to do for {named(corrected)}: already bias-corrected, and no temporal part is "
            "extracted. Give baselines for that, or leave those maps out."
        )
    if corrected and remove_bias:
        job.info(f"Already bias-corrected, and so only decomposed: {named(corrected)}.")


def _geometries(pairs: list[Pair], typed: Acquisition, table: TableLike | None, job: Job) -> list[Acquisition] | None:
    """What is known of each pair's geometry; None if no baseline is."""
    if table is not None:
        if typed.baseline is not None:
            raise InsarError(
                "Both a baseline table and one baseline for all pairs were given. Leave one of them empty."
            )
        return _from_table(pairs, typed, table)
    lacking = [pair.raster for pair in pairs if pair.raster.tags.baseline is None]
    if typed.baseline is not None and len(pairs) > 1:
        job.warn(f"Every pair is given the baseline of {typed.baseline:g} m. If they differ, give a baseline table.")
    if typed.baseline is not None or not lacking:
        return [typed] * len(pairs)
    if len(lacking) < len(pairs):
        raise InsarError(
            f"There is no baseline in the tags of {named(lacking)}, though other maps have one. Give a baseline table."
        )
    job.warn(
        "There are no baselines, so the maps are total coherence, not its temporal part. Give a baseline table, or "
        "open the products with 'Import SAR product'."
    )
    return None


def _from_table(pairs: list[Pair], typed: Acquisition, table: TableLike) -> list[Acquisition]:
    entries = read_baselines(table, sorted({date for pair in pairs for date in pair.dates or ()}))
    geometries = []
    for pair in pairs:
        if not pair.dates:
            raise InsarError(
                f"{pair.raster.label} stands for many pairs and has no dates, so no baseline. Leave it out."
            )
        if missing := [date for date in pair.dates if date not in entries]:
            raise InsarError(
                f"{pair.raster.label} has the date {missing[0]}, which is missing from the baseline table. "
                "Add its row, or leave the map out."
            )
        first, second = (entries[date] for date in pair.dates)
        doppler = typed.doppler if first.doppler is None or second.doppler is None else second.doppler - first.doppler
        geometries.append(replace(typed, baseline=second.baseline - first.baseline, doppler=doppler))
    return geometries


def _paths(pairs: list[Pair], folder: Path, kind: Kind) -> list[Path]:
    return [
        folder / f"{kind.value}_{pair.dates[0]:%Y%m%d}_{pair.dates[1]:%Y%m%d}.tif"
        if pair.dates
        else folder / f"{kind.value}_{number:04}_{re.sub(r'[^A-Za-z0-9]+', '_', Path(pair.raster.path).stem)[-80:]}.tif"
        for number, pair in enumerate(pairs, start=1)
    ]


def _in_brief(report: Callable[[str], None], left_out: tuple[str, ...]) -> Callable[[str], None]:
    """Passes on what is said of the first map, and not the same with other figures for each of the rest."""
    seen = set()

    def report_first(text: str) -> None:
        notice = _PARTICULARS.sub("", text)
        if notice not in seen and not text.startswith(left_out):
            report(text)
        seen.add(notice)

    return report_first
