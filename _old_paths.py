"""Where the import paths of release 1.0 lead now. This is the only place that knows them."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Callable

_PACKAGE = __name__.rpartition(".")[0]
# Names that are asked of any module. QGIS asks for the second as it unloads them, so it must not import one again.
_PROBES = ("__", "qCleanupResources")

# old module: its place now
_MODULES = {
    "algorithms.accuracy": "algorithms.snow.accuracy",
    "algorithms.acquisition_parameters": "algorithms.coherence._acquisition_parameters",
    "algorithms.bias_correction": "algorithms.coherence.bias_correction",
    "algorithms.coherence": "algorithms.coherence.estimation",
    "algorithms.compare_dems": "algorithms.elevation.comparison",
    "algorithms.composite": "algorithms.snow.composite",
    "algorithms.decay": "algorithms.time_series.decay",
    "algorithms.decompose": "algorithms.coherence.decomposition",
    "algorithms.detectability": "algorithms.deformation.detectability",
    "algorithms.detectability_check": "algorithms.deformation.detectability_check",
    "algorithms.estimator_parameters": "algorithms.coherence._estimator_parameters",
    "algorithms.fuse_dems": "algorithms.elevation.fusion",
    "algorithms.geocode": "algorithms.data.geocoding",
    "algorithms.import_product": "algorithms.data.product_import",
    "algorithms.sample_data": "algorithms.data.sample_data",
    "algorithms.snow": "algorithms.snow.snow_cover",
    "algorithms.stack_coherence": "algorithms.time_series.stack",
    "algorithms.wet_snow": "algorithms.snow.wet_snow",
    "core.adaptive": "core.coherence.adaptive",
    "core.agreement": "core.snow.accuracy",
    "core.bias": "core.coherence.bias",
    "core.boxcar": "core.coherence.boxcar",
    "core.coregistration": "core.coherence.coregistration",
    "core.correction": "core.coherence.bias_correction",
    "core.decay": "core.time_series.decay",
    "core.decomposition": "core.coherence.decomposition",
    "core.detectability": "core.deformation.detectability",
    "core.estimator": "core.coherence.estimator",
    "core.estimator_settings": "core.coherence.estimator_settings",
    "core.fringes": "core.coherence.fringes",
    "core.fusion": "core.elevation",
    "core.fusion.alignment": "core.elevation.levelling",
    "core.fusion.blunders": "core.elevation.blunders",
    "core.fusion.fuse": "core.elevation.fusion",
    "core.fusion.powers": "core.elevation.error_powers",
    "core.fusion.residuals": "core.elevation.residuals",
    "core.fusion.wavelets": "core.elevation.wavelets",
    "core.gradients": "core.numerics.gradients",
    "core.idan": "core.coherence.idan",
    "core.idan_calibration": "core.coherence.idan_calibration",
    "core.landscape": "core.data.landscape",
    "core.modes": "core.snow.modes",
    "core.patches": "core.snow.patches",
    "core.polynomial": "core.coherence.bias_polynomial",
    "core.pyramids": "core.numerics.pyramids",
    "core.quantiles": "core.elevation.quantiles",
    "core.sample_scene": "core.data.sample_scene",
    "core.samples": "core.coherence.raw_estimate",
    "core.simulation": "core.data.simulation",
    "core.snow": "core.snow.snow_cover",
    "core.speckle": "core.coherence.speckle",
    "core.stack_estimator": "core.time_series.stack_estimator",
    "core.sums": "core.numerics.sums",
    "core.targets": "core.coherence.targets",
    "rasters.alignment": "inputs.alignment",
    "rasters.baseline_table": "inputs.baseline_table",
    "rasters.checkpoint": "running.checkpoint",
    "rasters.cluster": "running.cluster",
    "rasters.coherence_input": "inputs.coherence",
    "rasters.geolocation": "inputs.geolocation",
    "rasters.job": "running.job",
    "rasters.physical_inputs": "inputs.backscatter",
    "rasters.products": "products",
    "rasters.products.dimap": "products.dimap",
    "rasters.products.folders": "products.folders",
    "rasters.products.gamma": "products.gamma",
    "rasters.products.hdf": "products.hdf",
    "rasters.products.headers": "products.headers",
    "rasters.products.hyp3": "products.hyp3",
    "rasters.products.isce": "products.isce",
    "rasters.products.licsar": "products.licsar",
    "rasters.products.local_files": "products.local_files",
    "rasters.products.mintpy": "products.mintpy",
    "rasters.products.nisar": "products.nisar",
    "rasters.products.opera": "products.opera",
    "rasters.products.pixels": "products.pixels",
    "rasters.products.plain": "products.plain",
    "rasters.products.product": "products.product",
    "rasters.products.recognition": "products.recognition",
    "rasters.products.roipac": "products.roipac",
    "rasters.products.snap_metadata": "products.snap_metadata",
    "rasters.products.vrt": "products.vrt",
    "rasters.products.znap": "products.znap",
    "rasters.tiles": "running.tiles",
    "rasters.union": "inputs.union",
    "rasters.zones": "inputs.zones",
    "ui.reports.dems": "ui.reports.elevation",
    "ui.reports.detectability": "ui.reports.deformation",
    "workflows.accuracy": "workflows.snow.accuracy",
    "workflows.acquisition": "workflows.coherence._acquisition",
    "workflows.bias_correction": "workflows.coherence.bias_correction",
    "workflows.coherence": "workflows.coherence.estimation",
    "workflows.composite": "workflows.snow.composite",
    "workflows.decay": "workflows.time_series.decay",
    "workflows.decomposition": "workflows.coherence.decomposition",
    "workflows.decorrelation": "workflows.coherence._scene_factors",
    "workflows.dem_comparison": "workflows.elevation.comparison",
    "workflows.dem_errors": "workflows.elevation._error_model",
    "workflows.dem_fusion": "workflows.elevation.fusion",
    "workflows.dem_levelling": "workflows.elevation._levelling",
    "workflows.dem_survey": "workflows.elevation._survey",
    "workflows.detectability": "workflows.deformation.detectability",
    "workflows.footprint": "workflows.coherence._footprint",
    "workflows.geocoding": "workflows.data.geocoding",
    "workflows.height_errors": "workflows.elevation._error_rasters",
    "workflows.network": "workflows.time_series._network",
    "workflows.product_import": "workflows.data.product_import",
    "workflows.sample_data": "workflows.data.sample_data",
    "workflows.slcs": "workflows.coherence._slcs",
    "workflows.snow": "workflows.snow.snow_cover",
    "workflows.snow_thresholds": "workflows.snow._thresholds",
    "workflows.stack": "workflows.time_series.stack",
    "workflows.stack_tiles": "workflows.time_series._stack_tiles",
    "workflows.wet_snow": "workflows.snow.wet_snow",
}

# Names that did not follow their module. old module.name: module.name now
_NAMES = {
    "core.fusion.fuse.UNRESOLVED_SAY": "core.elevation.fusion.UNRESOLVED_WEIGHT",
    "rasters.physical_inputs.in_degrees": "inputs.angles.in_degrees",
    "rasters.physical_inputs.masked": "inputs.masks.masked",
    "rasters.physical_inputs.open_dem": "inputs.heights.open_dem",
    "rasters.physical_inputs.open_incidence": "inputs.angles.open_incidence",
    "rasters.physical_inputs.open_mask": "inputs.masks.open_mask",
    "rasters.physical_inputs.valid_sample": "inputs.sampling.valid_sample",
}


def forward(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that once had names which are now elsewhere."""
    old = module[len(_PACKAGE) + 1 :]

    def find(name: str) -> Any:
        path = f"{old}.{name}"
        if path in _NAMES:
            home, _, new_name = _NAMES[path].rpartition(".")
            return getattr(_load(home), new_name)
        if path in _MODULES:
            return _load(path)
        if old in _MODULES and name == "__all__":
            moved = [key.rpartition(".")[2] for key in _NAMES if key.rpartition(".")[0] == old]
            return [*moved, *(key for key in vars(_load(_MODULES[old])) if not key.startswith("_"))]
        if old in _MODULES and not name.startswith(_PROBES) and name in vars(_load(_MODULES[old])):
            return getattr(_load(_MODULES[old]), name)
        raise AttributeError(f"module '{module}' has no attribute '{name}'")

    return find


def _load(path: str) -> ModuleType:
    return importlib.import_module(f"{_PACKAGE}.{path}")


class _Finder:
    """Comes last among Python's finders, so it answers only for paths that have no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = name[len(_PACKAGE) + 1 :]
        if not name.startswith(f"{_PACKAGE}.") or old not in _MODULES:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=any(key.startswith(f"{old}.") for key in _MODULES))

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forward(module.__name__)


def install() -> None:
    """Make the old paths importable."""
    remove()
    sys.meta_path.append(_Finder())


def remove() -> None:
    """Take the finder out of Python, also one that an earlier load of the plugin left."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
