"""The temporal part of a coherence map."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

from ...core.errors import InsarError
from ...inputs.coherence import open_coherence
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._acquisition import UNKNOWN_DOPPLER, Acquisition, Parameters, assumed_tags
from ._raw_sample import sample_coherence
from ._scene_factors import DEFAULT_MIN_DIVISOR, Decorrelation, Parts

_KINDS = (Kind.TEMPORAL_COHERENCE, Kind.GEOMETRIC_COHERENCE, Kind.DOPPLER_COHERENCE, Kind.THERMAL_COHERENCE)


def decompose(
    coherence: RasterLike,
    output: FilePath,
    acquisition: Acquisition = Acquisition(),
    *,
    min_divisor: float = DEFAULT_MIN_DIVISOR,
    output_geometric: FilePath | None = None,
    output_doppler: FilePath | None = None,
    output_thermal: FilePath | None = None,
    job: Job = Job(),
    raw_sample: bool = False,
) -> None:
    """Write coherence / (geometric x Doppler x thermal), after Tian and Liao (2016, section 1.4).

    The divisor is averaged as the coherence was.

    Parameters
    ----------
    coherence : path or Source
        The bias-corrected coherence of one pair.
    output : path
        The GeoTIFF to write, from 0 to 1.
    acquisition : Acquisition
        What is known beyond the layer's tags.
    min_divisor : float
        Where the divisor is smaller, the result is no-data, as in layover and shadow.
    output_geometric, output_doppler, output_thermal : path, optional
        The three parts, from 0 to 1.
    job : Job
        Log, progress and cancellation.
    raw_sample : bool
        Take it as a plain sample coherence, if it was only assumed to be filtered or corrected.
    """
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.2))
    raster = sample_coherence(raster, raw_sample, "decomposition", job)
    _check_suitable(raster, job)
    parameters = Parameters(acquisition, raster.tags, raster.label, job)
    baseline, doppler = parameters.get("baseline"), 0.0
    if parameters.knows("doppler"):
        doppler = parameters.get("doppler")
    else:
        (job.warn if output_doppler else job.info)(f"{UNKNOWN_DOPPLER} Type it if you know it.")
    model = Decorrelation(raster, acquisition, parameters, doppler != 0, min_divisor, job.stage(0.2, 0.2))
    paths = output, output_geometric, output_doppler, output_thermal
    with Outputs(paths, [raster, *model.rasters]) as outputs:
        model.average_like(raster, baseline, job.stage(0.2, 0.25))
        known = {name: value for name, value in parameters.used.items() if hasattr(raster.tags, name)}
        step = f"Decomposition with a baseline of {baseline:g} m and {model.summary}"
        step += "" if parameters.knows("doppler") else ", the Doppler difference being unknown"
        assumed = " ".join(sorted(assumed_tags(raster.tags) - set(known))) or None
        tags = raster.tags.derived(
            _KINDS[0], step, sensor=raster.tags.sensor or acquisition.sensor, assumed=assumed, **known
        )
        writers = [outputs.raster(path, raster.grid, replace(tags, kind=kind)) for path, kind in zip(paths, _KINDS)]
        counts: Counter[str] = Counter()
        task = partial(_tile, raster, model, baseline, doppler)
        for tile, parts in map_tiles(task, tile_windows(raster.grid, job), job.stage(0.25, 1)):
            for writer, values in zip(writers, parts[:4]):
                writer.write(tile, values)
            counts.update(parts.counts)
        model.log_shares(counts, job)


def _check_suitable(raster: Raster, job: Job) -> None:
    if raster.tags.kind not in (None, Kind.COHERENCE):
        raise InsarError(
            f"{raster.label} is already decomposed or averaged, so dividing it again would be wrong. "
            "Give the total coherence of one pair."
        )
    if raster.tags.bias_correction == "snap":
        job.warn(
            f"{raster.label} was bias-corrected by SNAP, which counts every pixel as a look and so leaves most "
            "of the noise floor. Division magnifies it: low values will read high. 'Estimate coherence' avoids this."
        )
    elif not raster.tags.is_bias_corrected:
        job.warn(
            f"{raster.label} is not known to be bias-corrected. Division magnifies the noise floor, "
            "so run 'Correct coherence bias' first."
        )


def _tile(raster: Raster, model: Decorrelation, baseline: float, doppler: float, tile: Window) -> Parts:
    return model.parts(raster.read(tile.grown(*model.margin)), model.scene(tile), baseline, doppler)
