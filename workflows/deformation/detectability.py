"""Where, and with how many looks, a deformation gradient can be detected."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.deformation.detectability import FITTED_SENSORS, LOOKS, VERDICTS, GradientModel, check_looks
from ...core.errors import InsarError, check_range
from ...core.numerics.gradients import pixel_differences
from ...core.sensors import find_sensor, sensor_named
from ...inputs.alignment import align
from ...inputs.coherence import open_coherence
from ...inputs.sampling import valid_sample
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ...rasters.outputs import CLASS_NODATA, Outputs
from ...rasters.raster import Raster, open_real
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_KINDS = (Kind.MAX_GRADIENT, Kind.MIN_GRADIENT, Kind.DETECTABILITY, Kind.BEST_LOOKS)


class Radar(NamedTuple):
    name: str
    model: GradientModel

    @property
    def caveat(self) -> str:
        if not self.model.is_extrapolated:
            return ""
        return (
            f"The model was fitted on ERS and Envisat. For {self.name} it is scaled by wavelength and pixel size, "
            "which is extrapolation"
        )


class Check(NamedTuple):
    coherence: float
    gradient: float
    radar: Radar
    verdicts: dict[int, int]  # by looks
    best_looks: int  # 0 if none detects the gradient


def check_detectability(coherence: float, gradient: float, sensor: str | None = None, *, job: Job = Job()) -> Check:
    """Whether a gradient in m/m is detectable at 1, 5 and 20 looks. The default sensor is Envisat."""
    check_range("The coherence", coherence, 0, 1)
    gradient = _checked_gradient(gradient)
    radar = _radar(sensor, Tags(), job)
    verdicts = {looks: int(radar.model.verdict(coherence, gradient, looks)) for looks in LOOKS}
    job.info(" ".join(f"{looks} look(s): {VERDICTS[verdict].lower()}." for looks, verdict in verdicts.items()))
    return Check(coherence, gradient, radar, verdicts, int(radar.model.best_looks(coherence, gradient)))


def map_detectability(
    coherence: RasterLike,
    output: FilePath,
    *,
    looks: int = 5,
    sensor: str | None = None,
    gradient: float | None = None,
    deformation: RasterLike | None = None,
    deformation_units: str | None = None,
    output_min: FilePath | None = None,
    output_class: FilePath | None = None,
    output_best_looks: FilePath | None = None,
    job: Job = Job(),
) -> None:
    """Write the largest detectable gradient in m/m, which is 0 where none is.

    Classes and best looks need a `gradient` or a line-of-sight `deformation` raster in "m", "cm", "mm" or "rad".
    """
    check_looks(looks)
    if gradient is not None and deformation is not None:
        raise InsarError("Both an expected gradient and a deformation raster were given. Leave one of them empty.")
    if gradient is None and deformation is None and (output_class or output_best_looks):
        raise InsarError(
            "A verdict and the best looks need something to detect. Give a gradient or a deformation raster."
        )
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.2))
    radar = _radar(sensor, raster.tags, job)
    if raster.tags.is_bias_corrected:
        job.info("The model was fitted on uncorrected coherence, which reads higher, so these limits are cautious.")
    field = None if deformation is None else _open_deformation(deformation, deformation_units, raster, radar, job)
    task = _Limits(raster, radar.model, looks, None if gradient is None else _checked_gradient(gradient), field)
    paths = output, output_min, output_class, output_best_looks
    with Outputs(paths, [raster, field.raster if field else None]) as outputs:
        step = "; ".join(filter(None, [f"Detectable gradients at {looks} look(s) for {radar.name}", radar.caveat]))
        tags = raster.tags.derived(_KINDS[0], step, extrapolated=radar.model.is_extrapolated or None)
        writers = [outputs.raster(path, raster.grid, replace(tags, kind=kind)) for path, kind in zip(paths, _KINDS)]
        counts = np.zeros(len(VERDICTS))
        for tile, maps in map_tiles(task, tile_windows(raster.grid, job), job.stage(0.2, 1)):
            for writer, values in zip(writers, maps):
                writer.write(tile, values)
            if len(maps) > 2:
                counts += np.bincount(maps[2].ravel(), minlength=len(counts))[: len(counts)]
    if counts.any():
        job.info(", ".join(f"{name} {100 * count / counts.sum():.1f} %" for name, count in zip(VERDICTS, counts)) + ".")


def _checked_gradient(gradient: float) -> float:
    check_range("The gradient", abs(gradient), 0, 1, "m/m")
    return abs(gradient)


def _radar(name: str | None, tags: Tags, job: Job) -> Radar:
    sensor = sensor_named(name) if name else find_sensor(tags.sensor)
    if sensor is not None and sensor.name in FITTED_SENSORS:
        radar = Radar(sensor.name, GradientModel())
    elif sensor is not None:
        ground_range = sensor.range_spacing / np.sin(np.radians(sensor.incidence))
        radar = Radar(sensor.name, GradientModel(sensor.wavelength, (sensor.azimuth_spacing, float(ground_range))))
    elif tags.sensor:
        raise InsarError(f"The coherence is from {tags.sensor}, which has no preset. Choose the nearest sensor.")
    else:
        radar = Radar(FITTED_SENSORS[1], GradientModel())
    job.info(f"Sensor: {radar.name} ({'as chosen' if name else 'from the tags' if sensor else 'the default'}).")
    if radar.caveat:
        job.warn(radar.caveat + ".")
    return radar


@dataclass(frozen=True)
class _Deformation:
    raster: Raster
    metres_per_unit: float
    ground: Ground | None
    spacing: tuple[float, float] = (1, 1)  # m on the ground per column and per row, in radar geometry

    def gradient(self, tile: Window) -> np.ndarray:
        per_column, per_row = pixel_differences(self.raster.read(tile.grown(1, 1), double=True) * self.metres_per_unit)
        if self.ground:
            return np.hypot(*self.ground.steps(tile).gradient(per_column, per_row))
        return np.hypot(per_column / self.spacing[0], per_row / self.spacing[1])


def _open_deformation(source: RasterLike, units: str | None, main: Raster, radar: Radar, job: Job) -> _Deformation:
    raster = align(open_real(source, "deformation", Kind.DEFORMATION, Kind.UNWRAPPED_PHASE, job=job), main, job)
    valid_sample(raster, job.stage(0.2, 0.2))
    tagged = "rad" if raster.tags.kind is Kind.UNWRAPPED_PHASE else raster.tags.units
    job.info(
        f"{raster.label} is read in {units or tagged or 'm'} "
        f"({'as chosen' if units else 'from its tags' if tagged else 'the default'})."
    )
    units = units or tagged or "m"
    per_unit = {
        **_METRES,
        "rad": (raster.tags.wavelength or main.tags.wavelength or radar.model.wavelength) / (4 * np.pi),
    }
    if units not in per_unit:
        raise InsarError(f"{raster.label} is in '{units}'. Choose its units from: {', '.join(per_unit)}.")
    if main.grid.is_map:
        return _Deformation(raster, per_unit[units], Ground(main.grid))
    tags = main.tags
    if not (tags.range_spacing and tags.azimuth_spacing and tags.incidence):
        raise InsarError(
            f"{main.label} has no CRS and no pixel spacing, so a gradient cannot be measured. "
            "Put it on the map with 'Geocode', or type the expected gradient."
        )
    return _Deformation(
        raster, per_unit[units], None, (tags.range_spacing / np.sin(np.radians(tags.incidence)), tags.azimuth_spacing)
    )


@dataclass(frozen=True)
class _Limits:
    coherence: Raster
    model: GradientModel
    looks: int
    gradient: float | None
    deformation: _Deformation | None

    def __call__(self, tile: Window) -> list[np.ndarray]:
        coherence = self.coherence.read(tile)
        smallest, largest = self.model.limits(coherence, self.looks)
        hopeless = smallest > largest
        largest[hopeless], smallest[hopeless] = 0, np.nan
        gradient = self.deformation.gradient(tile) if self.deformation else self.gradient
        if gradient is None:
            return [largest, smallest]
        classes = np.array(
            [self.model.verdict(coherence, gradient, self.looks), self.model.best_looks(coherence, gradient)]
        )
        classes[:, np.isnan(coherence + gradient)] = CLASS_NODATA
        return [largest, smallest, *classes]
