"""Coherence of one SLC pair."""

from __future__ import annotations

from ...core.coherence.estimator_settings import EstimatorSettings
from ...inputs.extent import Extent
from ...rasters.raster import open_slc
from ...rasters.source import FilePath, RasterLike
from ...running.job import Job
from ._pair_run import Pair, Request, write_coherence
from ._slcs import on_common_grid


def estimate_coherence(
    reference: RasterLike,
    secondary: RasterLike,
    output: FilePath,
    settings: EstimatorSettings = EstimatorSettings(),
    *,
    phase: RasterLike | None = None,
    output_looks: FilePath | None = None,
    output_phase: FilePath | None = None,
    output_intensity: FilePath | None = None,
    job: Job = Job(),
    dem: RasterLike | None = None,
    extent: Extent | None = None,
) -> None:
    """Write the coherence of two coregistered SLCs.

    Parameters
    ----------
    reference, secondary : path or Source
        Complex images of one size, or on one map grid.
    output : path
        The GeoTIFF to write, from 0 to 1.
    settings : EstimatorSettings
        The method, its window and the output step.
    phase : path or Source, optional
        Radians to subtract from the phase of reference x conj(secondary) first.
    output_looks, output_phase, output_intensity : path, optional
        Independent looks, the averaged phase in radians, and the mean power of both images.
    job : Job
        Log, progress and cancellation.
    dem : path or Source, optional
        Heights whose fringes are removed: on any map grid for geocoded SLCs, or else on their radar grid.
    extent : Extent, optional
        Limits the work and the result. The values are those of a run on the whole scene.
    """
    slcs = [open_slc(reference, "reference SLC", job), open_slc(secondary, "secondary SLC", job)]
    if (slcs[0].path, slcs[0].band) == (slcs[1].path, slcs[1].band):
        job.warn(f"{slcs[0].label} is also the secondary, so coherence will be 1 everywhere.")
    slcs = on_common_grid(slcs, job)
    pair = Pair(slcs[0], slcs[1], f"'{slcs[0].name}' and '{slcs[1].name}'", slcs)
    paths = [output, output_looks, output_phase, output_intensity]
    write_coherence(pair, Request(paths, settings, phase, dem, extent), job)
