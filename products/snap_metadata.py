"""What SNAP's formats share: the metadata tree, and the meaning of band names."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np

from ..core.dates import dates_in, first_date
from ..core.sensors import SPEED_OF_LIGHT
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from . import _snap_history as history
from .headers import Fields
from .pixels import Derived, Pixels, TiePoints
from .product import Product, count_of, heading_of, pair_dates, polarisation_in, wavelength_of, with_sensor

MAX_TIE_POINTS = 4_000_000
USED_TIE_POINTS = ("latitude", "longitude", "incident_angle", "slant_range_time")
_UNKNOWN = ("99999", "99999.0", "-")
_WIDEST_SUBSWATH = 9  # degrees of incidence; IW1 spans 6, and two subswaths 10 or more
_KINDS = (
    (r"i_ifg", Kind.INTERFEROGRAM),
    (r"i(_|$)", Kind.SLC),
    (r"coh", Kind.COHERENCE),
    (r"(intensity|sigma0|gamma0|beta0)(?!_ifg)", Kind.INTENSITY),
    (r"amplitude(?!_ifg)", Kind.AMPLITUDE),
    (r"unw_phase", Kind.UNWRAPPED_PHASE),
    (r"phase_ifg", Kind.PHASE),
    (r"displacement", Kind.DEFORMATION),
    (r"elevation(?!_?angle)", Kind.HEIGHT),
    (r"latitude|orthorectifiedlat", Kind.LATITUDE),
    (r"longitude|orthorectifiedlon", Kind.LONGITUDE),
    (r"incidenceanglefromellipsoid", Kind.INCIDENCE),
)
_OF_ONE_DATE = (Kind.SLC, Kind.INTENSITY, Kind.AMPLITUDE)
_OF_A_PAIR = (Kind.COHERENCE, Kind.INTERFEROGRAM, Kind.PHASE, Kind.UNWRAPPED_PHASE, Kind.DEFORMATION)
_TIE_POINTS = {"latitude": Kind.LATITUDE, "longitude": Kind.LONGITUDE, "incident_angle": Kind.INCIDENCE}


@dataclass
class Node:
    """An element of SNAP's metadata tree.

    Attributes
    ----------
    name : str
        The element's name.
    values : list of (str, str)
        Its attributes' names and values.
    children : list of Node
        The elements inside it.
    """

    name: str
    values: list[tuple[str, str]] = field(default_factory=list)
    children: list[Node] = field(default_factory=list)

    def child(self, name: str) -> Node:
        """Find an element inside this one.

        Parameters
        ----------
        name : str
            In any letter case.

        Returns
        -------
        Node
            An empty one if there is none.
        """
        return next((node for node in self.children if node.name.lower() == name.lower()), Node(name))

    def fields(self, file: str) -> Fields:
        """Collect the attributes, without those that SNAP marks as unknown.

        Parameters
        ----------
        file : str
            The product's name, for messages.

        Returns
        -------
        Fields
            By name.
        """
        return Fields(((key, value) for key, value in self.values if value not in _UNKNOWN), file)


class Band(NamedTuple):
    """A band whose pixels are stored.

    Attributes
    ----------
    name : str
        SNAP's name, which tells its kind, polarisation and dates.
    grid : Grid
        Its size and georeferencing.
    nodata : float or None
        The declared value of missing pixels.
    pixels : callable
        Finds its pixels. It is called only for bands that are used, so that others may be missing.
    """

    name: str
    grid: Grid
    nodata: float | None
    pixels: Callable[[], Pixels]


def snap_product(file: str, root: Node, bands: list[Band], tie_points: dict[str, TiePoints]) -> Product:
    """Make layers of the bands whose names are understood.

    Parameters
    ----------
    file : str
        The product's name, for messages.
    root : Node
        The element that holds Abstracted_Metadata and Processing_Graph.
    bands : list of Band
        The stored bands. I and Q become one complex layer.
    tie_points : dict of TiePoints
        By SNAP's names. They give the geometry that no band does.

    Returns
    -------
    Product
        With no layers if no name is understood.
    """
    product = Product()
    by_name = {band.name.lower(): band for band in bands}
    kinds = [next((kind for start, kind in _KINDS if re.match(start, band.name.lower())), None) for band in bands]
    steps = [
        history.Step.of(node.fields(file), node.child("parameters").fields(file))
        for node in root.child("Processing_Graph").children
    ]
    abstract = root.child("Abstracted_Metadata")
    # Coherence comes before intensity, so that a bare header names the raster that matters most.
    for band, kind in sorted(zip(bands, kinds), key=lambda item: item[1] is not Kind.COHERENCE):
        is_complex = kind in (Kind.SLC, Kind.INTERFEROGRAM)
        quadrature = by_name.get("q" + band.name.lower()[1:]) if is_complex else None
        if kind is None or (is_complex and quadrature is None):
            continue
        tags = Tags()
        if kind in (*_OF_ONE_DATE, *_OF_A_PAIR):
            tags = _radar_tags(abstract.fields(file), band, tie_points, steps)
            tags = _band_tags(file, abstract, band, kind, tags, steps)
        pixels = Derived("complex", (band.pixels(), quadrature.pixels())) if quadrature else band.pixels()
        product.add(kind, pixels, band.grid, tags, band.nodata)
    grids = {layer.grid for layer in product.layers}
    if len(grids) == 1 and product.layers[0].grid.transform is None:
        for name, points in tie_points.items():
            if name in _TIE_POINTS and _TIE_POINTS[name] not in kinds:
                if name == "longitude":  # continuous across 180 degrees
                    turns = np.round((points.values - points.values.flat[0]) / 360)
                    points = replace(points, values=points.values - 360 * turns)
                product.add(_TIE_POINTS[name], points, product.layers[0].grid)
        if "latitude" in tie_points and Kind.LATITUDE not in kinds:
            product.notes.append(f"Positions in '{file}' come from tie points, which ignore relief.")
    return product


def _band_tags(file: str, abstract: Node, band: Band, kind: Kind, tags: Tags, steps: list[history.Step]) -> Tags:
    # Each stacking adds the stack's own date to a band's name, so the first dates are the band's.
    dates = dates_in(band.name, day_first=True)
    if kind in _OF_ONE_DATE:
        reference = first_date(abstract.fields(file).text("first_line_time"))
        date = dates[0] if dates else reference
        tags = replace(
            _with_baseline(file, abstract, [reference, date], tags),
            date=date,
            reference_date=reference,
            units="dB" if re.search(r"_db(_|$)", band.name, re.IGNORECASE) else None,
        )
        return replace(history.filter_tags(steps, tags), flattened=False) if kind is Kind.SLC else tags
    tags = replace(history.filter_tags(steps, tags), **pair_dates(dates[:2]))
    tags = _with_baseline(file, abstract, dates[:2], tags)
    if kind is Kind.COHERENCE:
        return history.coherence_tags(steps, tags, band.grid.transform is None)
    if kind is Kind.INTERFEROGRAM:
        return history.interferogram_tags(steps, tags)
    return replace(tags, units="m" if kind is Kind.DEFORMATION else None)


def _subswath(fields: Fields, band: Band, steps: list[history.Step]) -> str:
    """A merged product keeps the SWATH of its first source."""
    if named := re.search(r"(?:IW|EW)\d", band.name, re.IGNORECASE):
        return named[0].upper()
    near, far, mode = fields.number("incidence_near"), fields.number("incidence_far"), fields.text("ACQUISITION_MODE")
    is_wide = bool(near and far and abs(far - near) > _WIDEST_SUBSWATH)
    is_merged = is_wide or history.has_run(steps, "TOPSAR-Merge")
    return mode if is_merged else fields.text("SWATH") or mode


def _radar_tags(fields: Fields, band: Band, tie_points: dict[str, TiePoints], steps: list[history.Step]) -> Tags:
    grid, subswath = band.grid, _subswath(fields, band, steps)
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
    side, track = fields.text("antenna_pointing").lower(), count_of(fields.number("REL_ORBIT"))
    channels = {polarisation_in(fields.text(f"mds{number}_tx_rx_polar")) for number in "1234"} - {None}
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
        polarisation=polarisation_in(band.name) or (channels.pop() if len(channels) == 1 else None),
        track=str(track) if track else None,
        burst=subswath if re.fullmatch(r"(IW|EW)\d", subswath) else None,
        looks_range=count_of(fields.number("range_looks")),
        looks_azimuth=count_of(fields.number("azimuth_looks")),
    )
    return with_sensor(tags, fields.text("MISSION"), subswath)


def _with_baseline(file: str, abstract: Node, dates: Sequence[datetime.date | None], tags: Tags) -> Tags:
    if len(dates) != 2 or None in dates:
        return tags
    if dates[0] == dates[1]:
        return replace(tags, baseline=0.0, doppler=0.0)
    # Names differ between versions (Master, Ref_, Slave, Secondary_), but their dates do not.
    for reference in abstract.child("Baselines").children:
        if dates_in(reference.name, day_first=True) == [dates[0]]:
            for secondary in reference.children:
                if dates_in(secondary.name, day_first=True) == [dates[1]]:
                    fields = secondary.fields(file)
                    return replace(
                        tags, baseline=fields.number("Perp Baseline"), doppler=fields.number("Doppler Difference")
                    )
    return tags
