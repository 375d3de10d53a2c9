"""Overruling what a reader only assumed about how a coherence map was made."""

from __future__ import annotations

from dataclasses import replace

from ...core.errors import InsarError
from ...inputs.coherence import refuse_filtered_phase
from ...rasters.raster import Raster
from ...running.job import Job
from ._acquisition import assumed_tags

OVERRULE = " That is only assumed from its name or its processor: if it is wrong, tick 'It is a raw sample coherence'."


def sample_coherence(raster: Raster, is_raw_sample: bool, purpose: str, job: Job) -> Raster:
    """Refuse a map of filtered phase, unless that was assumed and the user knows better."""
    assumed = assumed_tags(raster.tags)
    doubtful = sorted(assumed & {"estimator", "bias_correction"})
    if is_raw_sample and doubtful:
        job.info(f"{raster.label} is taken as a raw sample coherence, whatever was assumed on import.")
        cleared: dict = dict.fromkeys(doubtful)
        rest = " ".join(sorted(assumed.difference(doubtful))) or None
        raster = replace(raster, tags=replace(raster.tags, assumed=rest, **cleared))
    try:
        refuse_filtered_phase(raster, purpose)
    except InsarError as error:
        raise InsarError(f"{error}{OVERRULE * ('estimator' in assumed)}") from None
    return raster
