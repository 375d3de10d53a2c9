"""One function per job, files in and files out: the API for scripts. Nothing here imports QGIS."""

from ..core.errors import Cancelled, InsarError
from ..core.estimator_settings import EstimatorSettings
from ..rasters.job import Job
from ..rasters.source import Source
from ..rasters.zones import Zone
from .acquisition import Acquisition
from .bias_correction import correct_bias
from .coherence import estimate_coherence
from .decomposition import decompose
from .sample_data import make_sample_data

__all__ = [
    "Acquisition",
    "Cancelled",
    "EstimatorSettings",
    "InsarError",
    "Job",
    "Source",
    "Zone",
    "correct_bias",
    "decompose",
    "estimate_coherence",
    "make_sample_data",
]
