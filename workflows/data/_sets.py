"""Sorting an import's layers into sets that belong together, and choosing the set for its outputs."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...rasters.grid import Grid, transform_points
from ...rasters.tags import Kind
from ._entries import SERIES_KINDS, STATIC_KINDS, Entry

# A product's layers of all kinds share these.
_OF_A_PRODUCT = ("polarisation", "track", "burst", "season")
_MAX_COMPARED = 200  # sets; the layers of any further ones each stay on their own, which keeps time linear
_C_BAND = 0.056  # m; X, S and L band each lie about an octave further


def _traits(entry: Entry) -> dict[str, object]:
    """What must agree within a set, by its name in the log. What is unknown agrees with anything."""
    tags = entry.tags
    traits = {
        "polarisation": tags.polarisation,
        "track": tags.track,
        "burst": tags.burst,
        "season": entry.season or None,
        "filtering": entry.is_filtered,
        "bias correction": tags.is_bias_corrected,
        "radar band": tags.wavelength and tags.wavelength > 0 and round(np.log2(tags.wavelength / _C_BAND)),
    }
    return {name: value for name, value in traits.items() if value is not None}


@lru_cache(maxsize=1024)
def _same_place(first: Grid, second: Grid) -> bool:
    if first.is_map and second.is_map:
        return first == second or _holds_centre(first, second) or _holds_centre(second, first)
    return first.is_map == second.is_map and first.shape == second.shape


def _holds_centre(grid: Grid, other: Grid) -> bool:
    centre = other.to_map(np.array([other.columns / 2]), np.array([other.rows / 2]))
    column, row = grid.to_pixels(*transform_points(*centre, other.crs, grid.crs))
    return bool(0 <= column[0] <= grid.columns and 0 <= row[0] <= grid.rows)


@dataclass(eq=False)
class LayerSet:
    """Layers of one kind that make a series."""

    entries: list[Entry] = field(default_factory=list)
    traits: dict[str, object] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.entries[0].layer.grid

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.traits.update(_traits(entry))

    def differences(self, entry: Entry) -> list[str]:
        names = [name for name, value in _traits(entry).items() if self.traits.get(name, value) != value]
        if not names and not _same_place(self.grid, entry.layer.grid):
            return ["area" if self.grid.is_map and entry.layer.grid.is_map else "grid"]
        return names

    def shares_product_with(self, entry: Entry) -> bool:
        if self.grid.is_map and entry.layer.grid.is_map and not _same_place(self.grid, entry.layer.grid):
            return False
        return not set(self.differences(entry)) & set(_OF_A_PRODUCT)


class Selection(NamedTuple):
    main: set[Entry]  # what the outputs may hold
    series: list[Entry]  # the main SLCs, or else coherence maps, or else interferograms
    left_out: Counter[str]  # the other layers of that kind, counted by how they differ


def select(entries: list[Entry], polarisations: list[str]) -> Selection:
    """Choose the largest unfiltered set in the first polarisation, and of every other kind the set that fits it."""
    by_kind: dict[Kind, list[Entry]] = {}
    for entry in entries:
        by_kind.setdefault(entry.kind, []).append(entry)
    lead_kind = next((kind for kind in SERIES_KINDS if kind in by_kind), None)
    if lead_kind is None:
        return Selection(_without_series(entries, polarisations), [], Counter())

    def rank(one: LayerSet) -> tuple[int, bool, int]:
        polarisation = one.traits.get("polarisation")
        place = polarisations.index(str(polarisation)) if polarisation in polarisations else 0
        return place, one.entries[0].is_filtered, -len(one.entries)

    lead = min(_sets_of(by_kind[lead_kind]), key=rank)
    main = set(lead.entries)
    left_out = Counter(
        " and ".join(lead.differences(entry)) or "version" for entry in by_kind[lead_kind] if entry not in main
    )
    main.update(other for entry in lead.entries for other in entry.geometry.values())
    for of_kind in by_kind.values():
        fitting = [entry for entry in of_kind if lead.shares_product_with(entry)]
        if fitting and main.isdisjoint(of_kind):
            best = min(
                _sets_of(fitting), key=lambda one: (rank(one)[:2], not _same_place(one.grid, lead.grid), rank(one))
            )
            main.update(best.entries)
    return Selection(main, lead.entries, left_out)


def _without_series(entries: list[Entry], polarisations: list[str]) -> set[Entry]:
    """Backscatter and DEMs may lie anywhere, but must not mix polarisations, tracks, bursts or seasons."""
    chosen = LayerSet(traits={"polarisation": polarisations[0]} if polarisations else {})
    for entry in sorted(entries, key=lambda entry: entry.kind in STATIC_KINDS):
        traits = _traits(entry)
        if all(chosen.traits.get(name, traits[name]) == traits[name] for name in _OF_A_PRODUCT if name in traits):
            chosen.add(entry)
    return set(chosen.entries)


def _sets_of(entries: list[Entry]) -> list[LayerSet]:
    sets: list[LayerSet] = []
    for entry in entries:
        home = next((one for one in sets[:_MAX_COMPARED] if not one.differences(entry)), None)
        if home is None:
            sets.append(home := LayerSet())
        home.add(entry)
    return [part for one in sets for part in _without_repeats(one)]


def _without_repeats(whole: LayerSet) -> list[LayerSet]:
    """Split a set in which dates repeat: into parallel series where the files' names show them, else by order."""
    times = [entry.time for entry in whole.entries if entry.time]
    if len(set(times)) == len(times):
        return [whole]
    series: dict[tuple[object, ...], list[Entry]] = {}
    for entry in sorted(whole.entries, key=_rawness):
        series.setdefault((entry.tags.sensor, _name_pattern(entry)), []).append(entry)
    shared = Counter(time for entries in series.values() for time in {entry.time for entry in entries})
    # Pairs that share one reference repeat only its date, and are one stack.
    are_parallel = sum(count > 1 for count in shared.values()) > 1
    parts: dict[tuple[int, int], LayerSet] = {}
    homes, seen = {}, Counter[tuple[int, object]]()
    for number, entries in enumerate(series.values()):
        for entry in entries:
            key = number * are_parallel, entry.time or entry
            homes[entry] = parts.setdefault((key[0], seen[key]), LayerSet())
            seen[key] += 1
    for entry in whole.entries:
        homes[entry].add(entry)
    return list(parts.values())


def _name_pattern(entry: Entry) -> str:
    """The file's name and folder, without dates, times and product codes."""
    name = "/".join(entry.file.parts[-2:]).lower()
    return re.sub(r"\d{1,2}[a-z]{3}\d{4}|\d{4}-\d\d-\d\d|\d{6,}|_[0-9a-f]{4}(?![a-z\d])|s1[a-d]+", "", name)


def _rawness(entry: Entry) -> int:
    """GAMMA and GMTSAR keep each SLC both before and after coregistration."""
    name = _name_pattern(entry)
    return 0 if re.search("rslc|coreg", name) else 2 if name.startswith("raw/") else 1
