"""Whether layers that are combined belong together, by their tags, names and GCPs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters._clues import polarisation_named
from ..rasters.gcps import GcpModel
from ..rasters.grid import transform_points
from ..rasters.raster import Raster
from ..rasters.tags import Kind
from ..running.job import Job

_SAME_PASS = 30.0  # degrees of heading; ascending and descending passes differ by far more
_SAME_WAVELENGTH = 0.05  # as a share; one sensor's modes differ by less, and radar bands by more
_SAME_GROUND = 2.0  # pixels
_OF_THE_GROUND = (Kind.HEIGHT, Kind.HEIGHT_ERROR, Kind.LATITUDE, Kind.LONGITUDE, Kind.LAND_COVER)
_OF_ONE_PAIR = (Kind.LOOKS, Kind.PHASE, Kind.INTERFEROGRAM)


def polarisation_of(raster: Raster) -> str | None:
    """A raster's polarisation.

    Parameters
    ----------
    raster
        Its tags and band description count first, then its names.

    Returns
    -------
    str or None
        Such as "VV"; None if nothing says.
    """
    named = (polarisation_named(name) for name in raster.names)
    return (raster.tags.polarisation or "").upper() or next(filter(None, named), None)


def check_alike(rasters: Sequence[Raster], job: Job, *, polarisation: bool = True) -> None:
    """Refuse images or maps that must be of one track and polarisation, and say they are not.

    Parameters
    ----------
    rasters
        The layers. If one was given with `allow_mismatch`, a refusal becomes a warning.
    job
        Gets the warnings, also of a layer whose name and tags give different dates.
    polarisation
        Whether the polarisations must agree too.
    """
    # A layer that says nothing agrees with all, so each is compared with the first to say anything of each sort.
    witnesses = dict.fromkeys(
        next((raster for raster in rasters if knows(raster) is not None), None)
        for knows in (
            polarisation_of,
            lambda raster: raster.tags.track,
            lambda raster: raster.tags.heading,
            lambda raster: raster.tags.wavelength,
        )
    )
    for raster in rasters:
        _check_dates(raster, job)
        for witness in filter(None, witnesses):
            for conflict in _conflicts(raster, witness, polarisation):
                _object(conflict, "Choose layers of one track and polarisation", rasters, job)


def check_companion(raster: Raster, main: Raster, job: Job) -> None:
    """Warn of a supporting layer that comes from another track or pair than the main one.

    Parameters
    ----------
    raster, main
        The two layers. Heights and other facts of the ground suit any track.
    job
        Gets the warnings.
    """
    if raster.tags.kind in _OF_THE_GROUND or main.tags.kind in _OF_THE_GROUND:
        return
    for conflict in _conflicts(raster, main, False):
        job.warn(f"{conflict}. Check that they belong together.")
    own, others = raster.tags.dates, main.tags.dates
    if raster.tags.kind in _OF_ONE_PAIR and len(own) == 2 and not set(others) <= set(own):
        job.warn(f"{raster.label} is of the dates {_spelt(raster)}, but '{main.name}' is of {_spelt(main)}.")


def check_gcps(raster: Raster, main: Raster, job: Job) -> None:
    """Refuse two rasters that are matched pixel by pixel, if their GCPs put them in different places.

    Parameters
    ----------
    raster, main
        Two rasters of one size. Nothing is checked unless both have GCPs.
    job
        Gets a warning instead, if one was given with `allow_mismatch`.
    """
    if not (len(raster.grid.gcps) > 2 and len(main.grid.gcps) > 2) or raster.grid == main.grid:
        return
    own, other = GcpModel(raster.grid, raster.label), GcpModel(main.grid, main.label)
    columns, rows = main.grid.lattice(9)
    x, y = own.to_map(columns, rows)
    found = other.to_pixels(*(transform_points(x, y, own.crs, other.crs) if own.crs and other.crs else (x, y)))
    # A spline's inverse is not exact, so its own round trip is taken off.
    apart = float(np.median(np.hypot(*np.subtract(found, other.to_pixels(*other.to_map(columns, rows))))))
    if not apart <= _SAME_GROUND:
        conflict = (
            f"{raster.label} lies {apart:.0f} pixels from '{main.name}' by their GCPs, so they are not coregistered"
        )
        _object(conflict, "Put each on the map with 'Geocode' first", (raster, main), job)


def _conflicts(raster: Raster, other: Raster, polarisation: bool) -> Iterator[str]:
    own, theirs = raster.tags, other.tags
    first, second = polarisation_of(raster), polarisation_of(other)
    if polarisation and first and second and first != second:
        yield f"{raster.label} has the polarisation {first}, but '{other.name}' has {second}"
    if own.track and theirs.track and own.track.lstrip("0") != theirs.track.lstrip("0"):
        yield f"{raster.label} is of track {own.track}, but '{other.name}' is of track {theirs.track}"
    elif own.heading is not None and theirs.heading is not None and _turn(own.heading, theirs.heading) > _SAME_PASS:
        yield (
            f"{raster.label} has a heading of {own.heading:.0f} degrees, but '{other.name}' has "
            f"{theirs.heading:.0f}, so they are of different tracks or orbit directions"
        )
    if own.wavelength and theirs.wavelength and abs(own.wavelength / theirs.wavelength - 1) > _SAME_WAVELENGTH:
        yield f"{raster.label} has a wavelength of {own.wavelength:.3g} m, but '{other.name}' {theirs.wavelength:.3g} m"


def _turn(first: float, second: float) -> float:
    return abs((first - second + 180) % 360 - 180)


def _object(conflict: str, remedy: str, rasters: Sequence[Raster], job: Job) -> None:
    if not any(raster.source.allow_mismatch for raster in rasters):
        raise InsarError(f"{conflict}. {remedy}, or if this is meant, tick 'Allow layers that disagree'.")
    job.warn(f"{conflict}. They are combined as asked, so differences may not be the ground's.")


def _check_dates(raster: Raster, job: Job) -> None:
    named, tagged = dates_in(raster.names[2]), raster.tags.dates
    if raster.band_count == 1 and tagged and len(named) == len(tagged) and sorted(named) != tagged:
        job.warn(
            f"{raster.label} is tagged with the date {_spelt(raster)}, but its file's name says "
            f"{' to '.join(map(str, named))}. The tags are used; correct or remove them if they are wrong."
        )


def _spelt(raster: Raster) -> str:
    return " to ".join(map(str, raster.tags.dates))
