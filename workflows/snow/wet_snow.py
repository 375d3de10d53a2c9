"""Wet snow from the drop in backscatter against a dry or snow-free reference."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import InsarError, check_range
from ...core.numerics.sums import box_sum
from ...core.snow.snow_cover import CANNOT_TELL, MISSING, SNOW, cross_polarised_weight
from ...inputs.angles import open_incidence
from ...inputs.backscatter import Backscatter, open_backscatter
from ...inputs.consistency import check_alike, polarisation_of
from ...inputs.masks import masked, open_mask
from ...rasters._clues import CO_POLARISED, CROSS_POLARISED
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

MAX_SPECKLE_WINDOW = 51
_OTHER_CALIBRATION = 15.0  # dB between the medians; wet snow takes away 10 at most
_BRIGHTER_SHARE = 0.1


def map_wet_snow(
    image: RasterLike,
    reference: RasterLike,
    output: FilePath,
    *,
    image_cross: RasterLike | None = None,
    reference_cross: RasterLike | None = None,
    incidence: RasterLike | None = None,
    threshold: float = -2.5,
    window: int = 5,
    mask: RasterLike | None = None,
    output_ratio: FilePath | None = None,
    job: Job = Job(),
) -> float:
    """Map wet snow where backscatter fell against a dry or snow-free date.

    Parameters
    ----------
    image, reference
        Co-polarised backscatter of one track, as power, amplitude or dB. The output has the first's grid.
    output
        Gets the classes: 0 not wet, 1 wet snow, 3 cannot tell.
    image_cross, reference_cross
        The cross-polarised images, both or neither.
    incidence
        Local incidence, in degrees or radians, which weighs the two polarisations.
    threshold
        The ratio in dB below which snow is wet.
    window
        The side in pixels over which speckle is averaged.
    mask
        Where it is not 0, the map cannot tell.
    output_ratio
        Gets the ratio in dB.
    job
        Gets the log and the progress.

    Returns
    -------
    float
        The wet share of the classified pixels, from 0 to 1.
    """
    check_range("The threshold", threshold, -30, 0, "dB")
    check_range("The speckle window", window, 1, MAX_SPECKLE_WINDOW, "pixels")
    if (image_cross is None) != (reference_cross is None):
        raise InsarError("Only one cross-polarised image was given. Give it for both dates, or for neither.")
    quiet = job.stage(0, 0)
    open_co = partial(open_backscatter, job=quiet, as_power=True)
    open_cross = partial(open_co, polarisations=CROSS_POLARISED)
    first = open_co(image, "melt-season image", None)
    main = first.raster
    pairs = [(first, open_co(reference, "reference image", main))]
    angles = None
    if image_cross is not None and reference_cross is not None:
        cross = open_cross(image_cross, "cross-polarised image", main)
        pairs.append((cross, open_cross(reference_cross, "cross-polarised reference", main)))
        angles = None if incidence is None else open_incidence(incidence, main, quiet, local=True)
        if angles is None:
            job.info("No incidence raster was given, so both polarisations weigh the same.")
    elif incidence is not None:
        job.info("The incidence raster only weighs two polarisations, so it is not used.")
    _check_pairs(pairs, job)
    task = _Ratio(pairs, angles, open_mask(mask, main, job), threshold, window)
    with Outputs(
        [output, output_ratio], [*(one.raster for pair in pairs for one in pair), angles, task.mask]
    ) as outputs:
        step = (
            f"Wet snow where '{main.name}' is below '{pairs[0][1].raster.name}' by {-threshold:g} dB, "
            f"in {len(pairs)} polarisation(s) averaged over {window} x {window} pixels"
        )
        tags = main.tags.derived(Kind.WET_SNOW, step)
        class_writer = outputs.raster(output, main.grid, tags)
        ratio_writer = outputs.raster(output_ratio, main.grid, replace(tags, kind=Kind.BACKSCATTER_RATIO))
        valid = classified = wet = brighter = 0
        for tile, (classes, ratio) in map_tiles(task, tile_windows(main.grid, job), job):
            class_writer.write(tile, classes)
            ratio_writer.write(tile, ratio)
            valid += np.count_nonzero(classes != MISSING)
            classified += np.count_nonzero(classes <= SNOW)
            wet += np.count_nonzero(classes == SNOW)
            brighter += np.count_nonzero((classes <= SNOW) & (ratio > -threshold))
        if not valid:
            raise InsarError(f"{main.label} has no valid pixel in common with the other images. Choose the same area.")
    job.info(f"Wet snow: {100 * wet / max(classified, 1):.1f} % of the classified pixels.")
    if brighter > max(3 * wet, _BRIGHTER_SHARE * classified):
        job.warn(
            f"{main.label} is much brighter than the reference in {100 * brighter / classified:.0f} % of the "
            "pixels. Check whether the two are swapped, or the reference was itself wet."
        )
    return wet / max(classified, 1)


def _check_pairs(pairs: list[tuple[Backscatter, Backscatter]], job: Job) -> None:
    seen = set()
    for raster in (one.raster for pair in pairs for one in pair):
        if (raster.path, raster.band) in seen:
            raise InsarError(
                f"{raster.label}, band {raster.band}, is given twice. Choose the other date's layer or, if one "
                "file holds both polarisations, set the band numbers under Advanced."
            )
        seen.add((raster.path, raster.band))
    if len(pairs) == 2 and (
        polarisation_of(pairs[0][0].raster) in CROSS_POLARISED or polarisation_of(pairs[1][0].raster) in CO_POLARISED
    ):
        job.warn("By their polarisations, the co- and cross-polarised images are swapped, and so are their weights.")
    for image, reference in pairs:
        check_alike([image.raster, reference.raster], job)
        if image.raster.tags.dates and image.raster.tags.dates == reference.raster.tags.dates:
            job.warn(f"{image.raster.label} is of the same date as '{reference.raster.name}', so no change can show.")
        for told, untold in ((image, reference), (reference, image)):
            if told.is_amplitude and untold.is_assumed:
                raise InsarError(
                    f"{told.raster.label} is amplitude, but nothing says whether '{untold.raster.name}' is amplitude "
                    "or power. Set its units."
                )
        gap = abs(image.median_decibels - reference.median_decibels)
        if gap > _OTHER_CALIBRATION:
            raise InsarError(
                f"{image.raster.label} differs from '{reference.raster.name}' by {gap:.0f} dB over the whole "
                "scene, which no snow does. Give both with the same calibration, as power or in dB."
            )


@dataclass(frozen=True)
class _Ratio:
    pairs: list[tuple[Backscatter, Backscatter]]
    incidence: Raster | None
    mask: Raster | None
    threshold: float
    window: int

    def __call__(self, tile: Window) -> tuple[np.ndarray, np.ndarray]:
        ratio, *cross = (self._decibels(pair, tile) for pair in self.pairs)
        if cross:
            weight = cross_polarised_weight(self.incidence.read(tile)) if self.incidence else np.float32(0.5)
            ratio = weight * cross[0] + (1 - weight) * ratio
        classes = (ratio < self.threshold).astype(np.uint8)
        classes[masked(self.mask, tile)] = CANNOT_TELL
        classes[np.isnan(ratio)] = MISSING
        return classes, ratio

    def _decibels(self, pair: tuple[Backscatter, Backscatter], tile: Window) -> np.ndarray:
        half = self.window // 2
        wide = Window(tile.row - half, tile.column - half, tile.rows + self.window - 1, tile.columns + self.window - 1)
        powers = np.array([image.power(wide) for image in pair])
        missing = np.isnan(powers).any(axis=0)
        powers[:, missing] = 0
        sums = box_sum(powers, (self.window, self.window))
        usable = (sums > 0).all(axis=0) & ~missing[tile.within(wide)]
        levels = 10 * np.log10(np.where(usable, sums, np.float32("nan")))
        return levels[0] - levels[1]
