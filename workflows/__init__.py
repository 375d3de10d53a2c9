"""One function per job, files in and files out: the API for scripts. Nothing here imports QGIS."""

from ..core.errors import Cancelled, InsarError
from ..core.estimator_settings import EstimatorSettings
from ..rasters.cluster import cluster_job
from ..rasters.job import Job
from ..rasters.source import Source
from ..rasters.zones import Zone
from .accuracy import assess_accuracy
from .acquisition import Acquisition
from .bias_correction import correct_bias
from .coherence import estimate_coherence
from .composite import make_composite
from .decay import fit_decay
from .decomposition import decompose
from .dem_comparison import compare_dems
from .dem_fusion import fuse_dems
from .detectability import check_detectability, map_detectability
from .geocoding import geocode
from .product_import import import_product
from .sample_data import make_sample_data
from .snow import map_snow
from .stack import stack_coherence
from .wet_snow import map_wet_snow

__all__ = [
    "Acquisition",
    "Cancelled",
    "EstimatorSettings",
    "InsarError",
    "Job",
    "Source",
    "Zone",
    "assess_accuracy",
    "check_detectability",
    "cluster_job",
    "compare_dems",
    "correct_bias",
    "decompose",
    "estimate_coherence",
    "fit_decay",
    "fuse_dems",
    "geocode",
    "import_product",
    "make_composite",
    "make_sample_data",
    "map_detectability",
    "map_snow",
    "map_wet_snow",
    "stack_coherence",
]
