"""The layers of an import while they are sorted, joined and named."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import InsarError
from ...products.product import GEOMETRY, Layer, Product
from ...rasters.tags import Kind, Tags
from ...running.job import Job

POLARISATIONS = ("VV", "HH", "VH", "HV")  # in order of preference
PAIR_KINDS = (Kind.COHERENCE, Kind.INTERFEROGRAM, Kind.UNWRAPPED_PHASE, Kind.PHASE, Kind.DEFORMATION)
STATIC_KINDS = (*GEOMETRY, Kind.LOCAL_INCIDENCE, Kind.LAYOVER_SHADOW)
SERIES_KINDS = (Kind.SLC, Kind.COHERENCE, Kind.INTERFEROGRAM)  # the first that a product has makes its series


@dataclass(eq=False)
class Entry:
    layer: Layer
    file: Path  # that led to it
    season: str = ""
    geometry: dict[Kind, Entry] = field(default_factory=dict)

    @property
    def tags(self) -> Tags:
        return self.layer.tags

    @property
    def kind(self) -> Kind:
        return self.layer.tags.kind or Kind.INTENSITY  # readers give every layer a kind

    @property
    def time(self) -> tuple[datetime.date | float, ...]:
        """What sets it apart in a series."""
        return tuple(self.tags.dates) or ((self.tags.time_span,) if self.tags.time_span else ())

    @property
    def is_filtered(self) -> bool:
        return self.tags.estimator == "phase_filtered"

    def retag(self, **changes: Any) -> None:
        self.layer = replace(self.layer, tags=replace(self.tags, **changes))


def polarisations_in(products: dict[Path, Product]) -> list[str]:
    present = {layer.tags.polarisation for product in products.values() for layer in product.layers}
    return [name for name in POLARISATIONS if name in present]


def choose_polarisations(source: Path, products: dict[Path, Product], typed: str | None, job: Job) -> list[str]:
    """Those to import; the first is that of the single outputs."""
    found = polarisations_in(products)
    words = [word for word in re.findall(r"[^\W_]+", (typed or "").upper()) if word != "AND"]
    if not words:
        if len(found) > 1:
            job.info(f"The product has {' and '.join(found)}; {found[0]} was taken. Give 'all' to import each.")
        only_hh = [file for file, product in products.items() if polarisations_in({file: product})[:1] == ["HH"]]
        if only_hh and found[0] == "VV":
            job.warn(f"{len(only_hh)} file(s), such as '{only_hh[0].name}', have HH but no VV, and were left out.")
        return found[:1]
    if words in (["ALL"], ["BOTH"]):
        return found
    for word in words:
        if word not in (found or POLARISATIONS):
            raise InsarError(
                f"'{source.name}' has no {word[:20]} polarisation. Choose from: {', '.join(found or POLARISATIONS)}."
            )
    return list(dict.fromkeys(words))


def entries_of(products: dict[Path, Product], polarisations: list[str]) -> list[Entry]:
    """Each distinct layer in order, with the geometry that goes with it."""
    found: dict[object, Entry] = {}  # several files of a product lead to the same pixels
    for file, product in sorted(products.items(), key=lambda item: min(map(order, item[1].layers))):
        layers = [layer for layer in product.layers if layer.tags.polarisation in (None, *polarisations)]
        data = [layer for layer in layers if layer.tags.kind not in STATIC_KINDS]
        is_all_static = all(layer.tags.kind in STATIC_KINDS for layer in product.layers)
        if not is_all_static and all(layer.pixels in found for layer in data):
            continue
        season = getattr(product, "season", "")
        own = [found.setdefault(layer.pixels, Entry(layer, file, season)) for layer in sorted(layers, key=order)]
        geometry = {entry.kind: entry for entry in own if entry.kind in GEOMETRY}
        for entry in own:
            if entry.kind not in STATIC_KINDS:
                entry.geometry = entry.geometry or dict(geometry)
    return list(found.values())


def order(layer: Layer) -> tuple[int, list[datetime.date], float]:
    """A stack's reference, then the other layers by time, then geometry."""
    tags = layer.tags
    is_reference = tags.date is not None and tags.date == tags.reference_date
    return 0 if is_reference else 2 if tags.kind in STATIC_KINDS else 1, tags.dates, tags.time_span or 0
