"""What SNAP's formats share: the metadata tree, and the meaning of band names."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np

from ..core.dates import dates_in, first_date
from ..core.sensors import SPEED_OF_LIGHT
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .headers import Fields
from .pixels import Derived, Pixels, TiePoints
from .product import Product, heading_of, pair_dates, polarisation_in, wavelength_of, with_sensor

MAX_TIE_POINTS = 4_000_000
_UNKNOWN = ("99999", "99999.0", "-")
_CORRECTS_BIAS_FROM = 14  # SNAP's major version
_KINDS = (
    (r"i_(?!ifg)", Kind.SLC),
    (r"coh", Kind.COHERENCE),
    (r"(intensity|sigma0|gamma0|beta0)(?!_ifg)", Kind.INTENSITY),
    (r"amplitude", Kind.AMPLITUDE),
    (r"unw_phase", Kind.UNWRAPPED_PHASE),
    (r"phase_ifg", Kind.PHASE),
    (r"displacement", Kind.DEFORMATION),
    (r"elevation", Kind.HEIGHT),
    (r"latitude|orthorectifiedlat", Kind.LATITUDE),
    (r"longitude|orthorectifiedlon", Kind.LONGITUDE),
    (r"incidenceanglefromellipsoid", Kind.INCIDENCE),
)
_TIE_POINTS = {"latitude": Kind.LATITUDE, "longitude": Kind.LONGITUDE, "incident_angle": Kind.INCIDENCE}


@dataclass
class Node:
    name: str
    values: list[tuple[str, str]] = field(default_factory=list)
    children: list[Node] = field(default_factory=list)

    def child(self, name: str) -> Node:
        return next((node for node in self.children if node.name.lower() == name.lower()), Node(name))

    def fields(self, file: str) -> Fields:
        return Fields(((key, value) for key, value in self.values if value not in _UNKNOWN), file)


class Band(NamedTuple):
    name: str
    grid: Grid
    nodata: float | None
    pixels: Callable[[], Pixels]  # called only for bands that are used, so that others may be missing


def snap_product(file: str, root: Node, bands: list[Band], tie_points: dict[str, TiePoints]) -> Product:
    product = Product()
    by_name = {band.name.lower(): band for band in bands}
    kinds = [next((kind for start, kind in _KINDS if re.match(start, band.name.lower())), None) for band in bands]
    # Coherence comes before intensity, so that a bare header names the raster that matters most.
    for band, kind in sorted(zip(bands, kinds), key=lambda item: item[1] is not Kind.COHERENCE):
        quadrature = by_name.get("q" + band.name.lower()[1:])
        if kind is None or (kind is Kind.SLC and quadrature is None):
            continue
        tags = _band_tags(file, root, band, kind, tie_points)
        pixels = (
            Derived("complex", (band.pixels(), quadrature.pixels()))
            if kind is Kind.SLC and quadrature
            else band.pixels()
        )
        product.add(kind, pixels, band.grid, tags, band.nodata)
    if product.layers and product.layers[0].grid.transform is None:
        for name, points in tie_points.items():
            if name in _TIE_POINTS and _TIE_POINTS[name] not in kinds:
                if name == "longitude":  # continuous across 180 degrees
                    turns = np.round((points.values - points.values.flat[0]) / 360)
                    points = replace(points, values=points.values - 360 * turns)
                product.add(_TIE_POINTS[name], points, product.layers[0].grid)
        if "latitude" in tie_points and Kind.LATITUDE not in kinds:
            product.notes.append(f"Positions in '{file}' come from tie points, which ignore relief.")
    return product


def _band_tags(file: str, root: Node, band: Band, kind: Kind, tie_points: dict[str, TiePoints]) -> Tags:
    abstract = root.child("Abstracted_Metadata")
    fields = abstract.fields(file)
    named = re.search(r"(?:IW|EW)\d", band.name, re.IGNORECASE)
    tags = _radar_tags(fields, band.grid, tie_points, named[0].upper() if named else fields.text("SWATH"))
    reference, dates = first_date(fields.text("first_line_time")), dates_in(band.name)
    tags = replace(tags, polarisation=polarisation_in(band.name))
    if kind in (Kind.SLC, Kind.INTENSITY, Kind.AMPLITUDE):
        date = dates[0] if dates else reference
        units = "dB" if band.name.lower().endswith("_db") else None
        return replace(
            tags, date=date, reference_date=reference, units=units, **_baseline(file, abstract, [reference, date])
        )
    if kind in (Kind.COHERENCE, Kind.PHASE, Kind.UNWRAPPED_PHASE, Kind.DEFORMATION):
        tags = replace(
            tags,
            **pair_dates(dates),
            **_baseline(file, abstract, dates),
            units="m" if kind is Kind.DEFORMATION else None,
        )
        return replace(tags, bias_correction="snap") if kind is Kind.COHERENCE and _corrects_bias(file, root) else tags
    return Tags()


def _radar_tags(fields: Fields, grid: Grid, tie_points: dict[str, TiePoints], subswath: str) -> Tags:
    is_slant = grid.transform is None and not fields.number("srgr_flag")
    spacing = fields.number("range_spacing") if is_slant else None
    near, far, start = (fields.number(key) for key in ("incidence_near", "incidence_far", "slant_range_to_first_pixel"))
    incidence = (near + far) / 2 if near and far else None
    slant_range = start + spacing * grid.columns / 2 if start and spacing else None
    if "incident_angle" in tie_points:
        incidence = tie_points["incident_angle"].centre(grid)
    if "slant_range_time" in tie_points:
        slant_range = tie_points["slant_range_time"].centre(grid) * 1e-9 * SPEED_OF_LIGHT / 2
    is_hamming = fields.text("range_window_type").lower() == "hamming"
    side = fields.text("antenna_pointing").lower()
    tags = Tags(
        wavelength=wavelength_of(fields.number("radar_frequency", times=1e6)),
        range_bandwidth=fields.number("range_bandwidth"),
        azimuth_bandwidth=fields.number("azimuth_bandwidth"),
        range_weighting=fields.number("range_window_coefficient") if is_hamming else None,
        range_spacing=spacing,
        azimuth_spacing=fields.number("azimuth_spacing") if is_slant else None,
        slant_range=slant_range,
        incidence=incidence,
        heading=heading_of(fields.number("centre_heading")),
        look_side=side if side in ("left", "right") else None,
    )
    return with_sensor(tags, fields.text("MISSION"), subswath or fields.text("ACQUISITION_MODE"))


def _baseline(file: str, abstract: Node, dates: list) -> dict:
    if len(dates) != 2 or None in dates:
        return {}
    if dates[0] == dates[1]:
        return {"baseline": 0.0, "doppler": 0.0}
    # Names differ between versions (Master, Ref_, Slave, Secondary_), but their dates do not.
    for reference in abstract.child("Baselines").children:
        for secondary in reference.children:
            if [first_date(reference.name), first_date(secondary.name)] == dates:
                fields = secondary.fields(file)
                return {"baseline": fields.number("Perp Baseline"), "doppler": fields.number("Doppler Difference")}
    return {}


def _corrects_bias(file: str, root: Node) -> bool:
    for node in root.child("Processing_Graph").children:
        fields = node.fields(file)
        version = re.match(r"\d{1,3}", fields.text("moduleVersion"))
        if (
            fields.text("operator") in ("Coherence", "Interferogram")
            and version
            and int(version[0]) >= _CORRECTS_BIAS_FROM
        ):
            return True
    return False
