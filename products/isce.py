"""ISCE2 products and stacks. Its Python shelves are never opened."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.dates import dates_in, first_date
from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ..rasters.text_files import read_text
from .folders import beside, child, entries, matching, upwards
from .headers import Element, Fields, read_xml
from .local_files import crs_from, open_local, stored_band
from .pixels import MissingRaster, Pixels, Raw
from .product import Product, heading_of, pair_dates, polarisation_in, with_sensor

FORMAT = "ISCE2"
_TYPES = {
    "cfloat": "CFloat32",
    "float": "Float32",
    "double": "Float64",
    "short": "Int16",
    "byte": "Byte",
    "int": "Int32",
    "cshort": "CInt16",
}
_KINDS = {"slc": Kind.SLC, "cor": Kind.COHERENCE, "unw": Kind.UNWRAPPED_PHASE}
# ISCE2's names, then those of ISCE3's topo.
_GEOMETRY = {Kind.LATITUDE: "lat|y", Kind.LONGITUDE: "lon|x", Kind.HEIGHT: "hgt|z", Kind.INCIDENCE: "los|inc"}
_GEOMETRY_FOLDERS = ("geom_reference", "geom_master", "geometry", "topo")


def read(path: Path) -> Product | None:
    binary = path.with_suffix("") if path.suffix.lower() in (".xml", ".vrt") else path
    ending = re.search(r"\.(slc|cor|unw)(\.full|\.geo)?$", binary.name, re.IGNORECASE)
    if ending is None or not (beside(binary, ".xml") or beside(binary, ".vrt")):
        return None
    kind = _KINDS[ending[1].lower()]
    pixels, grid = _band(binary, last=True)
    if kind is Kind.SLC and not getattr(pixels, "data_type", "").startswith("C"):
        raise InsarError(
            f"The SLC '{binary.name}' is not complex, according to its header. Check that the header belongs to it."
        )
    product = Product()
    geometry = add_geometry(product, binary, grid)
    tags = _radar_tags(binary, kind, geometry, product)
    dates = next(filter(None, (dates_in(part) for part in binary.parts[:-4:-1])), [])
    baselines = _baselines(binary)
    reference = next(iter(baselines), tags.reference_date)
    if kind is Kind.SLC:
        date = dates[0] if dates else None
        tags = replace(tags, date=date, reference_date=reference, baseline=baselines.get(date))
    else:
        dates = dates if len(dates) == 2 else list(filter(None, [tags.reference_date, _secondary_date(binary)]))
        known = len(dates) == 2 and all(date in baselines for date in dates)
        tags = replace(
            tags,
            **{"reference_date": None, **pair_dates(dates)},
            baseline=baselines[dates[1]] - baselines[dates[0]] if known else None,
        )
    if kind is Kind.COHERENCE and re.match("filt|phsig", binary.name, re.IGNORECASE):
        tags = replace(tags, estimator="phase_filtered")
    product.add(kind, pixels, grid, tags)
    return product


def _fields(properties: Iterable[Element], file: str) -> Fields:
    return Fields(((item.name, next(item.find("value"), item).text) for item in properties), file)


def _properties(element: Element, file: str) -> Fields:
    return _fields((item for item in element.children if item.tag == "property"), file)


def _band(binary: Path, last: bool = False) -> tuple[Pixels, Grid]:
    """The first band, or the last: values follow an amplitude band."""
    header, vrt, data = beside(binary, ".xml"), beside(binary, ".vrt"), beside(binary, "")
    if header is None or data is None:
        # A merged SLC may exist only as a VRT of burst files.
        source = vrt or (data if child(binary.parent, binary.stem + ".hdr") else None)
        if source is None:
            raise MissingRaster(header.name if header else binary.name, binary.name)
        return stored_band(source, open_local(source).RasterCount if last else 1)[:2]
    root = next(iter(read_xml(header).children), Element(""))
    fields = _properties(root, header.name)
    grid = Grid(fields.size("length"), fields.size("width"))
    axes = {item.name.lower(): _properties(item, header.name) for item in root.find("component")}
    if binary.suffix.lower() == ".geo":
        (x, width), (y, height) = (
            (axes[n].needed("startingvalue"), axes[n].needed("delta")) for n in ("coordinate1", "coordinate2")
        )
        grid = replace(grid, transform=(x, width, 0, y, 0, height), crs=crs_from(4326))
    bands = fields.size("number_bands") if "number_bands" in fields else 1
    layout: dict[str, Any] = {
        "band": bands if last else 1,
        "bands": bands,
        "interleave": fields.text("scheme").lower() or "bil",
    }
    return Raw.checked(
        data, grid, _TYPES[fields.text("data_type").lower()], fields.text("byte_order").lower() == "b", **layout
    ), grid


def add_geometry(product: Product, raster: Path, grid: Grid) -> Tags:
    """Add the position, height and incidence rasters of that size from nearby. Returns the centre's angles."""
    tags = Tags()
    for kind, names in _GEOMETRY.items():
        pattern = rf"^({names})\.rdr(\.full)?(\.geo)?(\.vrt)?$"
        for path in (*matching(raster.parent, pattern), *matching(upwards(raster, *_GEOMETRY_FOLDERS), pattern)):
            try:
                pixels, own = _band(path.with_suffix("") if path.suffix.lower() == ".vrt" else path)
            except MissingRaster as error:
                product.notes.append(str(error))
                continue
            if own.shape == grid.shape:
                product.add(kind, pixels, grid)
                tags = _centre_angles(pixels, grid) if kind is Kind.INCIDENCE else tags
                break
    return tags


def _centre_angles(pixels: Pixels, grid: Grid) -> Tags:
    """los.rdr has incidence, then the azimuth towards the sensor, anticlockwise from north."""
    row = grid.rows // 2
    if isinstance(pixels, Raw):
        if pixels.data_type != "Float32" or pixels.offsets[1] != 4:
            return Tags()
        line = np.fromfile(
            pixels.path, ">f4" if pixels.big_endian else "<f4", pixels.offsets[2] // 4, offset=row * pixels.offsets[2]
        )
    else:
        line = open_local(pixels.path).ReadAsArray(0, row, grid.columns, 1)  # type: ignore[attr-defined]
    bands = np.reshape(line, (-1, grid.columns))
    angles = [float(np.median(band[bands[0] > 0])) for band in bands] if np.any(bands[0] > 0) else []
    return Tags(
        incidence=angles[0] if angles else None, heading=heading_of(90 - angles[1]) if len(angles) > 1 else None
    )


def _bursts(binary: Path, *folders: str) -> list[tuple[str, Fields]]:
    """(subswath, its first burst's properties), from reference/IW1.xml and its like."""
    paths = matching(upwards(binary, *folders), r"^IW\d\.xml$")
    return [(path.stem.upper(), _fields(read_xml(path).find("property"), path.name)) for path in paths]


def _secondary_date(binary: Path) -> datetime.date | None:
    return next((first_date(burst.text("sensing start")) for _, burst in _bursts(binary, "secondary", "slave")), None)


def _radar_tags(binary: Path, kind: Kind, geometry: Tags, product: Product) -> Tags:
    bursts = _bursts(binary, "reference", "master")
    if not bursts:
        product.notes.append("No reference/IW<n>.xml was found, so radar parameters must be typed, or a sensor chosen.")
        return geometry
    subswath, burst = bursts[len(bursts) // 2]
    spacing, start = burst.number("range pixel size"), burst.number("starting range")
    samples = burst.number("number of samples")
    tags = replace(
        geometry,
        wavelength=burst.number("radar wavelength"),
        range_spacing=spacing if kind is Kind.SLC else None,
        slant_range=start + spacing * samples / 2 if start and spacing and samples else None,
        polarisation=polarisation_in(burst.text("polarization")),
        reference_date=first_date(burst.text("sensing start")),
    )
    return with_sensor(tags, "Sentinel-1", subswath)


def _baselines(binary: Path) -> dict[Any, float]:
    """Perpendicular baselines by date, starting with the stack's reference."""
    baselines: dict[Any, float] = {}
    # merged/baselines holds grids, so every such folder above the raster is tried.
    for folder in filter(None, (child(parent, "baselines") for parent in list(binary.parents)[:5])):
        for entry in entries(folder):
            dates, text = dates_in(entry.name), child(entry, entry.name + ".txt") if entry.is_dir() else entry
            if len(dates) == 2 and text and text.suffix.lower() == ".txt":
                values = re.findall(
                    r"(?:bperp \(average\)|perp_baseline_(?:top|bottom))[\s:=]+(\S+)", read_text(text), re.IGNORECASE
                )
                if values:
                    baselines.setdefault(dates[0], 0.0)
                    baselines[dates[1]] = float(
                        np.mean([Fields([("Bperp", value)], text.name).needed("Bperp") for value in values])
                    )
    return baselines
