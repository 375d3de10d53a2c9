"""One function per job, files in and files out: the API for scripts. Nothing here imports QGIS."""

try:
    from osgeo import gdal_array as _gdal_array  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"InSAR Toolbox needs GDAL's Python bindings, built for this NumPy, and cannot import them ({error}). "
        "They must match the system's GDAL, so pip cannot supply them. Use QGIS's own Python, install python3-gdal "
        "and make the environment with --system-site-packages, or run 'conda install -c conda-forge gdal'."
    ) from error

from .._old_paths import forward
from ..core.coherence.estimator_settings import EstimatorSettings
from ..core.errors import Cancelled, InsarError
from ..inputs.extent import Extent
from ..inputs.zones import Zone
from ..rasters.source import Source
from ..running.cluster import cluster_job
from ..running.job import Job
from .coherence._acquisition import Acquisition
from .coherence.bias_correction import correct_bias
from .coherence.decomposition import decompose
from .coherence.estimation import estimate_coherence
from .coherence.interferogram import interferogram_coherence
from .data.geocoding import geocode
from .data.product_import import import_product
from .data.sample_data import make_sample_data
from .deformation.detectability import check_detectability, map_detectability
from .deformation.precision import map_precision
from .elevation.comparison import compare_dems
from .elevation.control_points import ControlPoints, read_control_points
from .elevation.fusion import fuse_dems
from .snow.accuracy import assess_accuracy
from .snow.composite import make_composite
from .snow.snow_cover import map_snow
from .snow.wet_snow import map_wet_snow
from .time_series.change import map_change
from .time_series.correction import correct_series
from .time_series.decay import fit_decay
from .time_series.stack import stack_coherence
from .time_series.statistics import summarise_series

__all__ = [
    "Acquisition",
    "Cancelled",
    "ControlPoints",
    "EstimatorSettings",
    "Extent",
    "InsarError",
    "Job",
    "Source",
    "Zone",
    "assess_accuracy",
    "check_detectability",
    "cluster_job",
    "compare_dems",
    "correct_bias",
    "correct_series",
    "decompose",
    "estimate_coherence",
    "fit_decay",
    "fuse_dems",
    "geocode",
    "import_product",
    "interferogram_coherence",
    "make_composite",
    "make_sample_data",
    "map_change",
    "map_detectability",
    "map_precision",
    "map_snow",
    "map_wet_snow",
    "read_control_points",
    "stack_coherence",
    "summarise_series",
]

__getattr__ = forward(__name__)
