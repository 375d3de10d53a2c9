"""Where, and with how many looks, a deformation gradient can be detected."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.deformation.detectability import FITTED_SENSORS, LOOKS, VERDICTS, GradientModel, check_looks
from ...core.errors import InsarError, check_method, check_range
from ...core.sensors import find_sensor, sensor_named
from ...inputs.coherence import open_coherence
from ...rasters.grid import Window
from ...rasters.outputs import CLASS_NODATA, Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._displacement import Displacement, Relief, open_displacement

_BY_FEATURE = "Faintness is judged over each feature's own width"
_KINDS = (Kind.MAX_GRADIENT, Kind.MIN_GRADIENT, Kind.DETECTABILITY, Kind.BEST_LOOKS)


class Radar(NamedTuple):
    """The sensor that a verdict is for.

    Attributes
    ----------
    name : str
    model : GradientModel
    """

    name: str
    model: GradientModel

    @property
    def caveat(self) -> str:
        """A sentence without its full stop if the model is extrapolated, else empty."""
        if not self.model.is_extrapolated:
            return ""
        return (
            f"The model was fitted on ERS and Envisat. For {self.name} it is scaled by wavelength and pixel size, "
            "which is extrapolation"
        )


class Check(NamedTuple):
    """The verdicts on one coherence and one gradient.

    Attributes
    ----------
    coherence : float
    gradient : float
        In m/m.
    radar : Radar
    verdicts : dict
        Places in `VERDICTS`, by looks.
    best_looks : int
        0 if none detects the gradient.
    """

    coherence: float
    gradient: float
    radar: Radar
    verdicts: dict[int, int]
    best_looks: int


def check_detectability(coherence: float, gradient: float, sensor: str | None = None, *, job: Job = Job()) -> Check:
    """Say whether one gradient is detectable at 1, 5 and 20 looks (Jiang et al. 2009).

    Parameters
    ----------
    coherence
        Uncorrected, from 0 to 1.
    gradient
        In m/m along the line of sight.
    sensor
        A preset's name. None is Envisat.
    job
        Gets the verdicts, and a warning if they are extrapolated.

    Returns
    -------
    Check
    """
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
    faintness: str = "feature",
) -> None:
    """Map the gradients that can be detected at each pixel's coherence (Jiang et al. 2009).

    Parameters
    ----------
    coherence
        Of the pair in question, or of a similar one.
    output, output_min
        The largest and the smallest detectable gradient in m/m; 0 and no-data where none is.
    looks
        The interferogram's multilooking: 1, 5 or 20.
    sensor
        A preset's name. None takes the tags', or else Envisat.
    gradient
        The expected one, in m/m along the line of sight.
    deformation, deformation_units
        Line-of-sight motion instead, in "m", "cm", "mm" or "rad". None takes the tags' units, or else metres.
    output_class
        0 too incoherent, 1 detectable, 2 too steep, 3 too faint. It needs a gradient or a deformation raster.
    output_best_looks
        The fewest looks that detect it, or 0. It needs the same.
    job
        Log, progress and cancellation.
    faintness
        With a deformation raster, "feature" judges it over each feature's own width, and "paper" by the gradient alone.
    """
    check_method(faintness, ("feature", "paper"))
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
    field = None
    if deformation is not None:
        field = open_displacement(deformation, deformation_units, raster, radar.model.wavelength, job.stage(0.2, 0.2))
    task = _Limits(raster, radar.model, looks, None if gradient is None else _checked_gradient(gradient), field)
    paths = output, output_min, output_class, output_best_looks
    with Outputs(paths, [raster, field.raster if field else None]) as outputs:
        relief = field.relief(job.stage(0.2, 0.4)) if field and faintness == "feature" else None
        if relief:
            job.info(f"{_BY_FEATURE}. The atmosphere is not allowed for, and hides millimetres over kilometres.")
        step = f"Detectable gradients at {looks} look(s) for {radar.name}"
        step = "; ".join(filter(None, [step, relief and _BY_FEATURE, radar.caveat]))
        tags = raster.tags.derived(_KINDS[0], step, extrapolated=radar.model.is_extrapolated or None)
        writers = [outputs.raster(path, raster.grid, replace(tags, kind=kind)) for path, kind in zip(paths, _KINDS)]
        counts = np.zeros(len(VERDICTS))
        parts = [(tile, relief.cut(tile) if relief else None) for tile in tile_windows(raster.grid, job)]
        for (tile, _), maps in map_tiles(task, parts, job.stage(0.4, 1)):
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
class _Limits:
    coherence: Raster
    model: GradientModel
    looks: int
    gradient: float | None
    displacement: Displacement | None

    def __call__(self, part: tuple[Window, Relief | None]) -> list[np.ndarray]:
        tile, cells = part
        coherence = self.coherence.read(tile)
        smallest, largest = self.model.limits(coherence, self.looks)
        hopeless = smallest > largest
        largest[hopeless], smallest[hopeless] = 0, np.nan
        gradient = self.displacement.gradient(tile) if self.displacement else self.gradient
        if gradient is None:
            return [largest, smallest]
        relief = cells.at(tile) if cells else 0.0
        verdict = self.model.verdict(coherence, gradient, self.looks, relief)
        classes = np.array([verdict, self.model.best_looks(coherence, gradient, relief)])
        classes[:, np.isnan(coherence + gradient)] = CLASS_NODATA
        return [largest, smallest, *classes]
