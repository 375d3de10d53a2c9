"""NISAR RSLC, GSLC and GUNW, and the early layout that ISCE3's samples have."""

from __future__ import annotations

import math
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
from .product import Product, count_of, heading_of, polarisation_in, wavelength_of, with_assumed, with_sensor

FORMAT = "NISAR"
_CUBES = {Kind.LONGITUDE: "coordinateX", Kind.LATITUDE: "coordinateY", Kind.INCIDENCE: "incidenceAngle"}
_PARAMETERS = "metadata/processingInformation/parameters"


def read(path: Path) -> Product | None:
    """Read a NISAR product's main frequency band.

    Parameters
    ----------
    path : Path
        An RSLC, GSLC or GUNW file.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    if not is_hdf(path):
        return None
    file = Hdf(path)
    for band in file.groups("science"):
        for level in set(file.groups(f"science/{band}")) & {"SLC", "RSLC", "GSLC", "GUNW"}:
            root, identity = f"science/{band}/{level}", f"science/{band}/identification"
            holder = f"{root}/{'grids' if level.startswith('G') else 'swaths'}"
            frequencies = sorted(name for name in file.groups(holder) if name.startswith("frequency"))
            group = f"{holder}/{frequencies[0] if frequencies else 'frequencyA'}"
            product = (_read_gunw if level == "GUNW" else _read_slc)(file, root, identity, group)
            product.notes += (
                [f"Only {frequencies[0]} is imported, not the narrow side band."] if frequencies[1:] else []
            )
            return product
    return None


def _radar_tags(file: Hdf, root: str, group: str, fields: Fields) -> Tags:
    cube = f"{root}/metadata/" + ("radarGrid" if "radarGrid" in file.groups(f"{root}/metadata") else "geolocationGrid")
    side = fields.text("lookDirection").lower()
    east, north = (file.typical(f"{cube}/alongTrackUnitVector{axis}") or 0.0 for axis in "XY")
    tags = Tags(
        wavelength=wavelength_of(fields.number("processedCenterFrequency", "centerFrequency")),
        range_bandwidth=fields.number("processedRangeBandwidth", "rangeBandwidth", times=1e-6),
        azimuth_bandwidth=fields.number("processedAzimuthBandwidth", "azimuthBandwidth"),
        slant_range=file.typical(f"{group}/slantRange")
        or file.typical(f"{cube}/slantRange")
        or file.typical(f"{cube}/referenceSlantRange"),
        incidence=file.typical(f"{cube}/incidenceAngle"),
        baseline=file.typical(f"{cube}/perpendicularBaseline"),
        heading=heading_of(math.degrees(math.atan2(east, north))) if east or north else None,
        look_side=side if side in ("left", "right") else None,
        track=fields.text("trackNumber").lstrip("0") or None,
        burst=fields.text("frameNumber").lstrip("0") or None,
    )
    mission = fields.text("missionId")
    return with_sensor(tags, mission if mission and not mission.isdigit() else "NISAR")  # simulations have a number


def _flag(fields: Fields, *keys: str) -> bool | None:
    """Whether all are true; None if one is absent."""
    flags = [{"true": True, "1": True, "false": False, "0": False}.get(fields.text(key).lower()) for key in keys]
    return None if None in flags else all(flags)


def _read_slc(file: Hdf, root: str, identity: str, group: str) -> Product:
    parameters, is_geocoded = f"{root}/{_PARAMETERS}", root.endswith("GSLC")
    fields = file.fields(group, identity, parameters)
    tags = replace(
        _radar_tags(file, root, group, fields),
        date=first_date(fields.text("zeroDopplerStartTime")),
        doppler=file.typical(f"{parameters}/{group.rpartition('/')[2]}/dopplerCentroid"),
        range_weighting=_hamming(file.values(f"{parameters}/rangeChirpWeighting")),
        azimuth_weighting=_hamming(file.values(f"{parameters}/azimuthChirpWeighting")),
        range_spacing=None if is_geocoded else fields.number("slantRangeSpacing"),
        azimuth_spacing=None if is_geocoded else fields.number("sceneCenterAlongTrackSpacing"),
        flattened=is_geocoded and _flag(fields, "ellipsoidalFlatteningApplied", "topographicFlatteningApplied"),
    )
    if tags.flattened is None:
        tags = with_assumed(tags, flattened=True)  # ISCE3's default
    product = Product()
    for name in file.arrays(group):
        if polarisation_in(name) == name:
            grid = _map_grid(file, group, f"{group}/{name}") if is_geocoded else file.grid(f"{group}/{name}")
            product.add(Kind.SLC, file.pixels(f"{group}/{name}", "CFloat32"), grid, tags, polarisation=name)
    if product.layers and is_geocoded:
        _add_map_incidence(product, file, root, group)
    elif product.layers:
        slcs = product.layers[:]
        incidence = add_geometry(product, file.path, grid).incidence or tags.incidence
        product.layers[: len(slcs)] = [replace(slc, tags=replace(slc.tags, incidence=incidence)) for slc in slcs]
        _add_cubes(product, file, root, group)
        product.notes.append("RSLCs of different dates are not coregistered. Coregister them first, or use GSLCs.")
    return product


def _hamming(weights: np.ndarray) -> float | None:
    """The coefficient of the Hamming window with the same edge. ISCE3 writes zeros outside the band."""
    inside = weights[weights > 0]
    return float((1 + inside.min() / inside.max()) / 2) if inside.size else None


def _map_grid(file: Hdf, axes: str, name: str) -> Grid:
    return file.grid(name, f"{axes}/xCoordinates", f"{axes}/yCoordinates", file.typical(f"{axes}/projection"))


def _tie_points(file: Hdf, cube: str, name: str, axes: list[tuple[str, str]]) -> TiePoints | None:
    """A cube at height 0. `axes` names the image's and the cube's coordinates, of rows and then of columns."""
    first, spacing = [], []
    for own, coarse in axes:
        pixels, points = file.values(own), file.values(f"{cube}/{coarse}")
        # A very short scene has one point, or the same point twice.
        if min(len(pixels), len(points)) < 2 or pixels[0] == pixels[1] or points[0] == points[1]:
            return None
        first.append(float((points[0] - pixels[0]) / (pixels[1] - pixels[0]) + 0.5))
        spacing.append(float((points[1] - points[0]) / (pixels[1] - pixels[0])))
    heights, values = file.values(f"{cube}/heightAboveEllipsoid"), file.values(f"{cube}/{name}")
    if values.ndim != 3 or len(heights) != len(values):
        return None
    level = values[np.abs(heights).argmin()]
    return TiePoints(level, (first[0], first[1]), (spacing[0], spacing[1])) if np.isfinite(level).any() else None


def _add_cubes(product: Product, file: Hdf, root: str, group: str) -> None:
    """Positions from the geolocation cubes, unless exact rasters were found."""
    cube = f"{root}/metadata/geolocationGrid"
    axes = [(f"{root}/swaths/zeroDopplerTime", "zeroDopplerTime"), (f"{group}/slantRange", "slantRange")]
    for kind, name in _CUBES.items():
        if any(layer.tags.kind is kind for layer in product.layers):
            continue
        points = _tie_points(file, cube, name, axes) if file.typical(f"{cube}/epsg") == 4326 else None
        if points is None:
            product.notes.append(f"'{file.path.name}' has no geolocation grid that can be used.")
            continue
        if kind is Kind.LONGITUDE:  # continuous across 180 degrees
            turns = np.round((points.values - np.nanmax(points.values)) / 360)
            points = replace(points, values=points.values - 360 * turns)
        product.add(kind, points, product.layers[0].grid)
        product.notes.append(f"Positions in '{file.path.name}' are for the ellipsoid, and ignore relief.")


def _add_map_incidence(product: Product, file: Hdf, root: str, holder: str) -> None:
    """The angle changes by 14 degrees across the swath, so the centre's will not do."""
    cube = f"{root}/metadata/radarGrid"
    points = _tie_points(file, cube, "incidenceAngle", [(f"{holder}/{n}", n) for n in ("yCoordinates", "xCoordinates")])
    if points and file.typical(f"{cube}/projection") == file.typical(f"{holder}/projection"):
        product.add(Kind.INCIDENCE, points, product.layers[0].grid)


def _read_gunw(file: Hdf, root: str, identity: str, group: str) -> Product:
    parameters, frequency = f"{root}/{_PARAMETERS}", group.rpartition("/")[2]
    # The wrapped interferogram's coherence is four times as fine.
    level = next(
        (name for name in ("wrappedInterferogram", "unwrappedInterferogram") if file.groups(f"{group}/{name}")), ""
    )
    fields = file.fields(group, identity, f"{parameters}/{level}/{frequency}")
    first, second = (
        file.typical(f"{parameters}/{one}/{frequency}/dopplerCentroid") for one in ("reference", "secondary")
    )
    tags = replace(
        _radar_tags(file, root, group, fields),
        reference_date=first_date(fields.text("referenceZeroDopplerStartTime")),
        secondary_date=first_date(fields.text("secondaryZeroDopplerStartTime")),
        doppler=second - first if first and second else None,
        common_band=_flag(fields, "commonBandRangeFilterApplied"),
        common_band_azimuth=_flag(fields, "commonBandAzimuthFilterApplied"),
        looks_range=count_of(fields.number("numberOfRangeLooks")),
        looks_azimuth=count_of(fields.number("numberOfAzimuthLooks")),
    )
    if tags.looks_range:  # the coherence of each multilooked pixel's own samples
        tags = with_assumed(tags, window_range=1, window_azimuth=1)
    product = Product()
    for name in filter(polarisation_in, file.groups(f"{group}/{level}")):
        holder = f"{group}/{level}/{name}"
        axes = holder if "xCoordinates" in file.arrays(holder) else f"{group}/{level}"
        dataset = f"{holder}/coherenceMagnitude"
        product.add(
            Kind.COHERENCE,
            file.pixels(dataset, "Float32"),
            _map_grid(file, axes, dataset),
            tags,
            np.nan,
            polarisation=name,
        )
    if product.layers:
        _add_map_incidence(product, file, root, axes)
    return product
