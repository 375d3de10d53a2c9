"""Joining the geocoded bursts, frames or tiles of each date into one layer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ...products._mosaic_pixels import Mosaic, Patch, Rotated
from ...products.product import GEOMETRY, Layer
from ...rasters.grid import Grid, Window
from ...rasters.raster import MAX_PIXELS, MAX_SIDE, Raster
from ...rasters.tags import Kind
from ...running.job import Job
from ._entries import STATIC_KINDS, Entry
from ._seam_survey import Piece, survey

# Each burst's phase has an origin of its own, which only SLCs give the means to remove.
_NEVER_JOINED = (Kind.INTERFEROGRAM, Kind.PHASE, Kind.UNWRAPPED_PHASE, Kind.DEFORMATION)
_SAME_PIECE = 0.9  # of a layer that lies within another makes it a version, such as a clipped copy
_SAME_LATTICE = 0.01  # pixels
_SMALLEST_STEP = 0.01  # radians; a smaller one lowers coherence by under 0.00002
MAX_PIECES = 1000

Opener = Callable[[Layer], Raster]


def join(entries: list[Entry], open_layer: Opener, job: Job) -> list[Entry]:
    """The entries, with a mosaic in place of the first of its pieces."""
    replaced: dict[Entry, Entry] = {}
    most = max(Counter(_map_of(entry) for entry in entries if entry.tags.burst or entry.tags.track).values(), default=0)
    if most > MAX_PIECES:
        job.warn(
            f"{most:,} bursts, frames or tiles were not joined: the limit is {MAX_PIECES:,}. Import fewer at once."
        )
        return entries
    sites = _sites(entries)
    for number, site in enumerate(sites):
        replaced.update(_Site(site, open_layer, job.stage(number / len(sites), (number + 1) / len(sites))).join())
    joined = list(dict.fromkeys(replaced.get(entry, entry) for entry in entries))
    linked = dict.fromkeys(other for entry in joined for other in entry.geometry.values())
    used_up = {other for entry in replaced for other in entry.geometry.values()} - set(linked)
    return [entry for entry in dict.fromkeys([*joined, *linked]) if entry not in used_up]


def _map_of(entry: Entry) -> tuple[object, ...]:
    """What the pieces of one mosaic share."""
    tags = entry.tags
    return entry.kind, entry.time, entry.season, tags.polarisation, tags.estimator, tags.bias_correction, tags.units


def _is_north_up(grid: Grid) -> bool:
    _, width, shear_x, _, shear_y, height = grid.transform or (0,) * 6
    return grid.is_map and width > 0 > height and not (shear_x or shear_y)


def _place(grid: Grid, on: Grid) -> Window:
    """A grid as a window on another of its pixel size, to the nearest pixel."""
    column, row = on.to_pixels(*grid.to_map(0, 0))
    return Window(round(row), round(column), *grid.shape)


def _is_alike(grid: Grid, other: Grid, exactly: bool) -> bool:
    """Whether two grids have one CRS and pixel size and, if `exactly`, one lattice."""
    if not (_is_north_up(grid) and _is_north_up(other) and grid.has_crs_of(other)):
        return False
    columns, rows = other.to_pixels(*grid.to_map(np.array([0, grid.columns]), np.array([0, grid.rows])))
    is_same_size = np.allclose([np.diff(rows)[0], np.diff(columns)[0]], grid.shape, rtol=0, atol=_SAME_LATTICE * 10)
    return is_same_size and (not exactly or grid.window_on(other) is not None)


def _sites(entries: list[Entry]) -> list[list[Entry]]:
    """Layers of one track on one kind of grid, in groups that adjoin."""
    linked = {other for entry in entries for other in entry.geometry.values()}
    families: dict[tuple[object, ...], list[list[Entry]]] = {}
    for entry in entries:
        grid, tags = entry.layer.grid, entry.tags
        if (
            (tags.burst or tags.track)
            and _is_north_up(grid)
            and entry.kind not in _NEVER_JOINED
            and entry not in linked
        ):
            is_slc = entry.kind is Kind.SLC
            alike = families.setdefault((tags.track, tags.processor, entry.season, is_slc), [])
            family = next((one for one in alike if _is_alike(grid, one[0].layer.grid, is_slc)), None)
            alike.append([entry]) if family is None else family.append(entry)
    return [site for alike in families.values() for family in alike for site in _adjoining(family) if len(site) > 1]


def _adjoining(family: list[Entry]) -> list[list[Entry]]:
    places = {entry: _place(entry.layer.grid, family[0].layer.grid) for entry in family}
    sites: list[set[Window]] = []
    for place in dict.fromkeys(places.values()):
        reach = place.grown(place.rows // 2 + 1, place.columns // 2 + 1)
        near = [site for site in sites if any(map(reach.overlap, site))]
        sites = [site for site in sites if site not in near] + [{place}.union(*near)]
    return [[entry for entry in family if places[entry] in site] for site in sites]


def _bounds(windows: Sequence[Window]) -> Window:
    top, left = min(one.row for one in windows), min(one.column for one in windows)
    bottom, right = max(one.row + one.rows for one in windows), max(one.column + one.columns for one in windows)
    return Window(top, left, bottom - top, right - left)


class _Site:
    """Adjoining pieces, whose mosaics all share one grid."""

    def __init__(self, entries: list[Entry], open_layer: Opener, job: Job) -> None:
        self._entries, self._open, self._job = entries, open_layer, job
        first = entries[0].layer.grid
        self._grid = first.cut(_bounds([_place(entry.layer.grid, first) for entry in entries]))
        bursts = sorted({entry.tags.burst for entry in entries if entry.tags.burst})
        self._label = ("+".join(bursts) if len(bursts) < 3 else f"{bursts[0]} to {bursts[-1]}") or None
        self._geometry: dict[tuple[Entry, ...], Entry] = {}

    def join(self) -> dict[Entry, Entry]:
        """Each piece's mosaic."""
        groups = self._groups()
        most = max(map(len, groups))
        if most == 1:
            return {}
        if max(self._grid.shape) > MAX_SIDE or math.prod(self._grid.shape) > MAX_PIXELS:
            self._job.warn(
                f"{most} bursts or frames were not joined, since their mosaic would have {self._grid.size_text}. The "
                f"limits are {MAX_SIDE:,} pixels a side and {MAX_PIXELS:,} in all. Import fewer at once."
            )
            return {}
        # All dates of SLCs must change burst at the same place.
        batches: dict[object, list[list[Entry]]] = {}
        for number, group in enumerate(groups):
            batches.setdefault(group[0].tags.polarisation if group[0].kind is Kind.SLC else number, []).append(group)
        mosaics: dict[Entry, Entry] = {}
        for number, batch in enumerate(batches.values()):
            job = self._job.stage(number / len(batches), (number + 1) / len(batches))
            if batch[0][0].kind is Kind.SLC:
                mosaics.update(self._join_slcs(batch, job))
            elif len(batch[0]) > 1:
                mosaics.update(dict.fromkeys(batch[0], self._join_real(batch[0], job)))
            else:
                batch[0][0].retag(burst=self._label)
        self._job.info(
            f"Up to {most} bursts, frames or tiles were joined into mosaics of {self._grid.size_text}. Their baseline, "
            "bandwidth and incidence are those of the piece nearest to the centre."
        )
        if not all(entry.layer.grid.window_on(self._grid) for entry in mosaics):
            self._job.info("Their pixels did not coincide, so some were moved by up to half a pixel.")
        return mosaics

    def _where(self, entry: Entry) -> Window:
        return _place(entry.layer.grid, self._grid)

    def _groups(self) -> list[list[Entry]]:
        """The different pieces of each map. A second version of a piece stays on its own."""
        groups: dict[tuple[object, ...], list[Entry]] = {}
        for entry in self._entries:
            group = groups.setdefault(_map_of(entry), [])
            if not any(self._is_same_piece(entry, other) for other in group):
                group.append(entry)
        return list(groups.values())

    def _is_same_piece(self, entry: Entry, other: Entry) -> bool:
        if entry.tags.burst and other.tags.burst:
            return entry.tags.burst == other.tags.burst
        shared = self._where(entry).overlap(self._where(other))
        smallest = min(math.prod(one.layer.grid.shape) for one in (entry, other))
        return bool(shared and math.prod(shared.shape) > _SAME_PIECE * smallest)

    def _off_centre(self, entry: Entry) -> float:
        place = self._where(entry)
        return math.dist(self._grid.shape, (2 * place.row + place.rows, 2 * place.column + place.columns))

    def _join_slcs(self, dates: list[list[Entry]], job: Job) -> dict[Entry, Entry]:
        bursts: list[dict[int, Entry]] = []
        for number, group in enumerate(dates):
            for entry in group:
                burst = next((one for one in bursts if self._is_same_piece(entry, next(iter(one.values())))), None)
                bursts.append({number: entry}) if burst is None else burst.setdefault(number, entry)
        # The first gives the mosaics their tags and keeps its phase.
        bursts.sort(key=lambda burst: (-len(burst), self._off_centre(next(iter(burst.values())))))
        pieces = [
            Piece(
                _bounds([self._where(entry) for entry in burst.values()]),
                {number: (self._open(entry.layer), self._where(entry)) for number, entry in burst.items()},
            )
            for burst in bursts
        ]
        layout = survey(pieces, self._grid.shape, len(dates), job)
        mosaics: dict[Entry, Entry] = {}
        for number, phases in enumerate(layout.phases):
            present = [
                (burst[number], *rest) for burst, *rest in zip(bursts, layout.windows, phases) if number in burst
            ]
            patches = []
            for entry, windows, phase in present:
                pixels = (
                    Rotated(entry.layer.pixels, -float(phase)) if abs(phase) > _SMALLEST_STEP else entry.layer.pixels
                )
                place = self._where(entry)
                patches.append(Patch(pixels, None, place, tuple(filter(None, map(place.overlap, windows)))))
            members = [entry for entry, _, _ in present]
            mosaics.update(dict.fromkeys(members, self._entry(members, Mosaic("CFloat32", tuple(patches)), None)))
            if len(members) < len(bursts):
                missing = [
                    next(iter(burst.values())).tags.burst or "a frame" for burst in bursts if number not in burst
                ]
                job.warn(
                    f"The mosaic of {members[0].tags.date} lacks the burst {', '.join(missing)}, and is empty there."
                )
        if np.abs(layout.phases).max() > _SMALLEST_STEP:
            job.info(
                f"Phase steps of up to {np.abs(layout.phases).max():.2f} rad between bursts were measured in their "
                "overlaps and removed."
            )
        return mosaics

    def _join_real(self, members: list[Entry], job: Job) -> Entry:
        members = sorted(members, key=self._off_centre)
        places = [self._where(entry) for entry in members]
        # Whole pieces lie underneath, and fill what holes the chosen ones have.
        covers: list[tuple[Entry, Sequence[Window]]] = [(entry, [place]) for entry, place in zip(members, places)]
        overlap = any(place.overlap(other) for number, place in enumerate(places) for other in places[:number])
        if overlap and members[0].kind not in STATIC_KINDS:
            pieces = [Piece(place, {0: (self._open(entry.layer), place)}) for entry, place in zip(members, places)]
            covers += zip(members, survey(pieces, self._grid.shape, 1, job).windows)
        patches = tuple(
            Patch(entry.layer.pixels, entry.layer.nodata, self._where(entry), tuple(windows))
            for entry, windows in covers
        )
        first = members[0].layer
        # Later steps know coherence x 255 by its type.
        is_byte = all(getattr(entry.layer.pixels, "data_type", "") == "Byte" for entry in members)
        if is_byte and getattr(first.pixels, "scale", 1) == 1:
            return self._entry(members, Mosaic("Byte", patches), first.nodata)
        return self._entry(members, Mosaic("Float32", patches), math.nan)

    def _entry(self, members: list[Entry], pixels: Mosaic, nodata: float | None) -> Entry:
        first = members[0]
        history = "; ".join(filter(None, [first.tags.history, f"Mosaic of {len(members)} pieces"]))
        tags = replace(first.tags, burst=self._label, history=history)
        mosaic = Entry(Layer(pixels, self._grid, tags, nodata), first.file, first.season)
        for kind in GEOMETRY:
            parts = tuple(dict.fromkeys(entry.geometry[kind] for entry in members if kind in entry.geometry))
            if len(parts) == 1 and all(kind in entry.geometry for entry in members):
                mosaic.geometry[kind] = parts[0]
            elif len(parts) == len(members) and all(_is_alike(one.layer.grid, self._grid, False) for one in parts):
                if parts not in self._geometry:
                    self._geometry[parts] = self._join_real(list(parts), self._job)
                mosaic.geometry[kind] = self._geometry[parts]
        return mosaic
