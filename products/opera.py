"""OPERA CSLC-S1: geocoded Sentinel-1 bursts, and their static layers."""

from __future__ import annotations

import datetime
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.data.orbits import View, angles_of, closest_approach, earth_fixed, perpendicular_baseline
from ..core.dates import first_date
from ..core.errors import InsarError
from ..rasters.grid import Grid, transform_points
from ..rasters.tags import Kind, Tags
from .folders import entries, matching
from .hdf import Hdf, is_hdf
from .headers import Fields
from .pixels import Converted, Derived, Unsuitable
from .product import Product, polarisation_in, with_sensor

FORMAT = "OPERA CSLC"
_BURST_METADATA = "metadata/processing_information/input_burst_metadata"
_BURST_ID = r"t(\d{3})[-_](\d{6})[-_](iw\d)"
_OUTSIDE_MASK = 127
# Fill is 0 or NaN, and GDAL gives both the table's first value. Steps of half a degree err by under 0.002 degrees.
_ARCSINE = tuple((math.sin(math.radians(halves / 2)), halves / 2) for halves in (0, *range(30, 121)))


@dataclass
class _Burst(Product):
    """One burst on one date, or its static layers."""

    burst: str | None = None
    date: datetime.date | None = None
    orbit: tuple[np.ndarray, np.ndarray] = (np.empty(0), np.empty(0))  # times and positions
    view: View | None = None  # of the burst's centre


def read(path: Path) -> Product | None:
    """Read a CSLC or a file of static layers.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    Product or None
        None if the file is of another format. Baselines come from `link_dates`.
    """
    if not is_hdf(path):
        return None
    file = Hdf(path)
    names = file.arrays("data")
    polarisations = [name for name in names if polarisation_in(name) == name]
    is_static = not polarisations and bool({"los_east", "layover_shadow_mask", "local_incidence_angle"} & set(names))
    if not (polarisations or is_static):
        if "x_coordinates" in names and file.arrays("metadata/orbit"):
            raise Unsuitable(
                f"'{path.name}' is an OPERA CSLC with its orbit and axes, but no pixels. Download the whole file."
            )
        return None
    fields = file.fields("data", "identification", _BURST_METADATA)
    burst = re.search(_BURST_ID, f"{fields.text('burst_id')} {path.name}", re.IGNORECASE)
    tags = Tags(track=str(int(burst[1])), burst=f"{burst[2]}_{burst[3].upper()}") if burst else Tags()
    if is_static:
        return _static_layers(file, fields, tags)
    product = _Burst(burst=tags.burst, date=first_date(fields.text("zero_doppler_start_time", "sensing_start")))
    grid = _grid(file, fields, polarisations[0])
    product.orbit = _orbit(file)
    product.view = closest_approach(*product.orbit, _centre(grid))
    tags = replace(tags, date=product.date, wavelength=fields.number("wavelength"), flattened=True)
    if product.view:
        tags = replace(tags, **angles_of(product.view)._asdict())
    tags = with_sensor(tags, "Sentinel-1", fields.text("burst_id") or path.name.replace("_", " "))
    for name in polarisations:
        product.add(Kind.SLC, file.pixels(f"data/{name}", "CFloat32"), grid, tags, polarisation=name)
    return product


def _grid(file: Hdf, fields: Fields, name: str) -> Grid:
    return file.grid(f"data/{name}", "data/x_coordinates", "data/y_coordinates", fields.needed("projection"))


def _orbit(file: Hdf) -> tuple[np.ndarray, np.ndarray]:
    positions = np.column_stack([file.values(f"metadata/orbit/position_{axis}") for axis in "xyz"])
    return file.values("metadata/orbit/time"), positions


def _centre(grid: Grid) -> np.ndarray:
    """The middle of the file's grid, which is the same on every date, and right for a subset too."""
    x, y = grid.to_map(np.array([grid.columns / 2]), np.array([grid.rows / 2]))
    longitude, latitude = transform_points(x, y, grid.crs, "EPSG:4326")
    return earth_fixed(longitude[0], latitude[0])


def _static_layers(file: Hdf, fields: Fields, tags: Tags) -> Product:
    product, names = _Burst(burst=tags.burst), file.arrays("data")
    if {"los_east", "los_north"} <= set(names):
        horizontal = Derived("complex", tuple(file.pixels(f"data/los_{axis}", "Float32") for axis in ("east", "north")))
        angles = Converted(Derived("mod", (horizontal,)), _ARCSINE, fill=0.0)
        product.add(Kind.INCIDENCE, angles, _grid(file, fields, "los_east"), tags)
    for name, kind, data_type, nodata in (
        ("local_incidence_angle", Kind.LOCAL_INCIDENCE, "Float32", 0),
        ("layover_shadow_mask", Kind.LAYOVER_SHADOW, "Byte", _OUTSIDE_MASK),
        ("z", Kind.HEIGHT, "Float32", math.nan),
    ):
        if name in names:
            product.add(kind, file.pixels(f"data/{name}", data_type), _grid(file, fields, name), tags, nodata)
    return product


def link_dates(products: dict[Path, Product]) -> None:
    """Give each CSLC its burst's static layers, and its baseline to the burst's earliest date.

    Files of the same burst that lie beside them count too, so that dates imported one by one fit together.

    Parameters
    ----------
    products : dict
        What `read` gave, by file. The products are changed in place.
    """
    bursts: dict[str | None, dict[Path, _Burst]] = {}
    for path, product in products.items():
        if isinstance(product, _Burst):
            bursts.setdefault(product.burst, {})[path] = product
    for burst, files in bursts.items():
        known = [*files.values(), *(_neighbours(burst, files) if burst else [])]
        static = next((one for one in known if one.layers[0].tags.kind is not Kind.SLC), None)
        dated = [one for one in known if one.date and one.view]
        reference = min(dated, key=lambda one: str(one.date), default=None) if len(dated) > 1 else None
        for product in files.values():
            if reference and reference.view and product.view:
                view = closest_approach(*product.orbit, reference.view.target)
                baseline = view and round(perpendicular_baseline(reference.view, view), 3) + 0.0
                product.layers = [
                    replace(layer, tags=replace(layer.tags, reference_date=reference.date, baseline=baseline))
                    for layer in product.layers
                ]
            elif product.view:
                product.notes.append(
                    "A baseline is worked out from two dates' orbits. Keep a burst's dates in one folder to get it."
                )
            if static and product.layers[0].tags.kind is Kind.SLC:
                product.layers += static.layers


def _neighbours(burst: str, files: dict[Path, _Burst]) -> list[_Burst]:
    """The burst's static layers and its earliest date, if they lie beside those files and are not among them."""
    folders = dict.fromkeys(path.parent for path in files)
    # COMPASS gives each date a folder of its own.
    above = dict.fromkeys(folder.parent for folder in folders if re.fullmatch(r"\d{8}", folder.name))
    pattern = rf"{burst.replace('_', '[-_]')}.*\.h5$"
    nearby = [*folders, *(folder for parent in above for folder in entries(parent))]
    paths = [path for folder in dict.fromkeys(nearby) for path in matching(folder, pattern)]
    static = [path for path in paths if "static" in path.name.lower()]
    dated = sorted((path for path in paths if path not in static), key=lambda path: str(first_date(path.name)))
    found = []
    # The second date tells the first that it is a stack's reference.
    for path in (*static[:1], *dated[:2]):
        with suppress(InsarError, ArithmeticError, LookupError, ValueError):  # the file was not asked for
            product = None if path in files else read(path)
            found += [product] if isinstance(product, _Burst) and product.burst == burst and product.layers else []
    return found
