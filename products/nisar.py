"""NISAR RSLC, GSLC and GUNW, and the early layout that ISCE3's samples have."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import first_date
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .hdf import Hdf, is_hdf
from .headers import Fields
from .isce import add_geometry
from .pixels import TiePoints
from .product import Product, polarisation_in, wavelength_of, with_sensor

FORMAT = "NISAR"
_CUBES = {Kind.LONGITUDE: "coordinateX", Kind.LATITUDE: "coordinateY", Kind.INCIDENCE: "incidenceAngle"}


def read(path: Path) -> Product | None:
    if not is_hdf(path):
        return None
    file = Hdf(path)
    for band in file.groups("science"):
        for level in set(file.groups(f"science/{band}")) & {"SLC", "RSLC", "GSLC", "GUNW"}:
            root, identity = f"science/{band}/{level}", f"science/{band}/identification"
            return (
                _read_gunw(file, root, identity)
                if level == "GUNW"
                else _read_slc(file, root, identity, level == "GSLC")
            )
    return None


def _radar_tags(file: Hdf, root: str, fields: Fields) -> Tags:
    geometry = f"{root}/metadata/" + (
        "radarGrid" if "radarGrid" in file.groups(f"{root}/metadata") else "geolocationGrid"
    )
    side = fields.text("lookDirection").lower()
    tags = Tags(
        wavelength=wavelength_of(fields.number("processedCenterFrequency", "centerFrequency")),
        range_bandwidth=fields.number("processedRangeBandwidth", "rangeBandwidth", times=1e-6),
        azimuth_bandwidth=fields.number("processedAzimuthBandwidth", "azimuthBandwidth"),
        slant_range=file.typical(f"{root}/swaths/frequencyA/slantRange")
        or file.typical(f"{geometry}/slantRange")
        or file.typical(f"{geometry}/referenceSlantRange"),
        incidence=file.typical(f"{geometry}/incidenceAngle"),
        baseline=file.typical(f"{geometry}/perpendicularBaseline"),
        look_side=side if side in ("left", "right") else None,
    )
    return with_sensor(tags, fields.text("missionId") or "NISAR")


def _read_slc(file: Hdf, root: str, identity: str, is_geocoded: bool) -> Product:
    group = f"{root}/{'grids' if is_geocoded else 'swaths'}/frequencyA"
    parameters = f"{root}/metadata/processingInformation/parameters"
    fields = file.fields(group, identity)
    tags = replace(
        _radar_tags(file, root, fields),
        date=first_date(fields.text("zeroDopplerStartTime")),
        doppler=file.typical(f"{parameters}/frequencyA/dopplerCentroid"),
        range_weighting=_hamming(file.values(f"{parameters}/rangeChirpWeighting")),
        azimuth_weighting=_hamming(file.values(f"{parameters}/azimuthChirpWeighting")),
        range_spacing=None if is_geocoded else fields.number("slantRangeSpacing"),
        azimuth_spacing=None if is_geocoded else fields.number("sceneCenterAlongTrackSpacing"),
    )
    product = Product()
    for name in file.arrays(group):
        if polarisation_in(name) == name:
            grid = _map_grid(file, group, name) if is_geocoded else file.grid(f"{group}/{name}")
            product.add(Kind.SLC, file.pixels(f"{group}/{name}", "CFloat32"), grid, tags, polarisation=name)
    if product.layers and not is_geocoded:
        add_geometry(product, file.path, grid)
        _add_cubes(product, file, root, grid)
        product.notes.append("RSLCs of different dates are not coregistered. Coregister them first, or use GSLCs.")
    return product


def _hamming(weights: np.ndarray) -> float | None:
    """The coefficient of the Hamming window with the same edge."""
    return (
        float(np.clip((1 + weights.min() / weights.max()) / 2, 0.5, 1)) if weights.size and weights.max() > 0 else None
    )


def _map_grid(file: Hdf, group: str, name: str) -> Grid:
    return file.grid(
        f"{group}/{name}", f"{group}/xCoordinates", f"{group}/yCoordinates", file.typical(f"{group}/projection")
    )


def _add_cubes(product: Product, file: Hdf, root: str, grid: Grid) -> None:
    """Positions at height 0, from the geolocation cubes, unless exact rasters were found."""
    cube = f"{root}/metadata/geolocationGrid"
    own = file.values(f"{root}/swaths/zeroDopplerTime"), file.values(f"{root}/swaths/frequencyA/slantRange")
    coarse = file.values(f"{cube}/zeroDopplerTime"), file.values(f"{cube}/slantRange")
    if file.typical(f"{cube}/epsg") != 4326 or min(map(len, (*own, *coarse))) < 2:
        return
    first = [float((points[0] - pixels[0]) / (pixels[1] - pixels[0]) + 0.5) for points, pixels in zip(coarse, own)]
    spacing = [float((points[1] - points[0]) / (pixels[1] - pixels[0])) for points, pixels in zip(coarse, own)]
    level = int(np.abs(file.values(f"{cube}/heightAboveEllipsoid")).argmin())
    for kind, name in _CUBES.items():
        if all(layer.tags.kind is not kind for layer in product.layers):
            points = TiePoints(file.values(f"{cube}/{name}")[level], (first[0], first[1]), (spacing[0], spacing[1]))
            product.add(kind, points, grid)
            product.notes.append(f"Positions in '{file.path.name}' are for the ellipsoid, and ignore relief.")


def _read_gunw(file: Hdf, root: str, identity: str) -> Product:
    group = f"{root}/grids/frequencyA"
    parameters = f"{root}/metadata/processingInformation/parameters"
    # The wrapped interferogram's coherence is four times as fine.
    level = next(
        (name for name in ("wrappedInterferogram", "unwrappedInterferogram") if file.groups(f"{group}/{name}")), ""
    )
    fields = file.fields(group, identity, f"{parameters}/{level}/frequencyA")
    centroids = [
        file.typical(f"{parameters}/{image}/frequencyA/dopplerCentroid") for image in ("reference", "secondary")
    ]
    tags = replace(
        _radar_tags(file, root, fields),
        reference_date=first_date(fields.text("referenceZeroDopplerStartTime")),
        secondary_date=first_date(fields.text("secondaryZeroDopplerStartTime")),
        doppler=centroids[1] - centroids[0] if centroids[0] and centroids[1] else None,
        common_band=fields.text("commonBandRangeFilterApplied").lower() == "true",
        common_band_azimuth=fields.text("commonBandAzimuthFilterApplied").lower() == "true",
    )
    product = Product()
    for name in filter(polarisation_in, file.groups(f"{group}/{level}")):
        holder = f"{group}/{level}/{name}"
        axes = holder if "xCoordinates" in file.arrays(holder) else f"{group}/{level}"
        grid = _map_grid(file, axes, f"{holder}/coherenceMagnitude"[len(axes) + 1 :])
        product.add(
            Kind.COHERENCE,
            file.pixels(f"{holder}/coherenceMagnitude", "Float32"),
            grid,
            tags,
            np.nan,
            polarisation=name,
        )
    return product
