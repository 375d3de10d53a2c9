"""Opening incidence angles, in degrees or radians."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.errors import InsarError
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.job import Job
from .alignment import align
from .sampling import valid_sample


def in_degrees(raster: Raster, job: Job) -> Raster:
    """A view of an incidence raster in degrees, whether it holds degrees or radians.

    Parameters
    ----------
    raster
        Angles from the vertical.
    job
        Is told of a conversion.

    Returns
    -------
    Raster
    """
    low, high = np.percentile(valid_sample(raster, job), (1, 99))
    if low < 0 or high > 180 or high < 0.1:
        raise InsarError(
            f"{raster.label} has values from {low:.4g} to {high:.4g}, which are not incidence angles. "
            "Give a raster in degrees or radians."
        )
    if high > np.pi or raster.tags.units == "deg":
        return raster
    job.info(f"{raster.label} is in radians.")
    return replace(raster, scale=np.degrees(raster.scale), offset=np.degrees(raster.offset))


def open_incidence(source: RasterLike, main: Raster, job: Job, *, local: bool = False) -> Raster:
    """Open an incidence raster.

    Parameters
    ----------
    source
        A path or a `Source`, in degrees or radians.
    main
        The raster on whose grid it is wanted.
    job
        Is told what was decided.
    local
        Whether the angle to the slope will do as well as that on flat ground.

    Returns
    -------
    Raster
        In degrees.
    """
    raster = open_real(source, "incidence raster", Kind.INCIDENCE, *[Kind.LOCAL_INCIDENCE] * local, job=job)
    return replace(in_degrees(align(raster.without_padding(), main, job), job), plausible=(0.0, 180.0))
