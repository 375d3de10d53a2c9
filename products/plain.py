"""Rasters without a header of their own: complex files, I and Q bands, and layers known by their names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters.tags import Kind, Tags
from .folders import child, matching
from .local_files import add_stored, open_local, stored_band
from .pixels import Derived
from .product import Product, pair_dates, polarisation_in

FORMAT = "plain raster"
_SUFFIXES = (".tif", ".tiff", ".img")
_WORDS = {
    Kind.COHERENCE: "coh|coherence|corr?|cc",
    Kind.UNWRAPPED_PHASE: "unw",
    Kind.LATITUDE: "lat|latitude",
    Kind.LONGITUDE: "lon|longitude",
    Kind.INCIDENCE: "inc|incidence",
    Kind.HEIGHT: "height|hgt|elevation|dem|dsm|dtm|srtm",
    Kind.AMPLITUDE: "amp|amplitude",
    Kind.INTENSITY: "intensity|mli|sigma|gamma|vv|vh|hh|hv",
}
_IN_PHASE, _QUADRATURE = (rf"(?<![^\W_]){word}(?![^\W_])" for word in ("i", "q"))


def read(path: Path) -> Product | None:
    if path.suffix.lower() not in _SUFFIXES:
        return None
    dataset, product = open_local(path), Product()
    names = [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]
    own = Tags.from_metadata(dataset.GetMetadata() or {}, f"'{path.name}'")
    if dataset.RasterCount == 1 and own.kind:
        add_stored(product, own.kind, path, own)
        return product
    number = 1
    while number <= len(names):
        pixels, grid, _ = stored_band(path, number)
        name = names[number - 1] if len(names) > 1 else path.stem
        dates = dates_in(name) or dates_in(path.stem)
        polarisation = polarisation_in(name) or polarisation_in(path.stem)
        tags = Tags(date=dates[0] if len(dates) == 1 else None, polarisation=polarisation, **pair_dates(dates))
        parts = _parts(path, dataset, number, names)
        if pixels.data_type.startswith("C"):
            product.add(Kind.SLC, pixels, grid, tags)
        elif parts:
            bands = [stored_band(*part) for part in parts]
            if bands[0][1].shape != bands[1][1].shape:
                raise InsarError(
                    f"'{parts[0][0].name}' and '{parts[1][0].name}' differ in size. Export I and Q together."
                )
            product.add(Kind.SLC, Derived("complex", (bands[0][0], bands[1][0])), grid, tags)
            number += 1
        elif kind := _kind_named(name):
            add_stored(product, kind, path, tags, number)
        number += 1
    if any(layer.tags.kind is Kind.SLC for layer in product.layers):
        _add_geometry(product, path)
    return product if product.layers else None


def _kind_named(name: str) -> Kind | None:
    return next(
        (kind for kind, words in _WORDS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower())), None
    )


def _parts(path: Path, dataset: Any, number: int, names: list[str]) -> list[tuple[Path, int]]:
    """(file, band) of I and of Q, if this band is one of them."""
    if len(names) == 1:
        twins = [
            child(path.parent, re.sub(ours, theirs, path.name, count=1, flags=re.IGNORECASE))
            for ours, theirs in ((_QUADRATURE, "i"), (_IN_PHASE, "q"))
        ]
        return [(twin, 1) for twin in twins if twin] if all(twins) and twins[0] != twins[1] else []
    if number == len(names):
        return []
    named = [re.search(word, name, re.IGNORECASE) for word, name in zip((_IN_PHASE, _QUADRATURE), names[number - 1 :])]
    unnamed = not _kind_named(names[number - 1]) and _swings(dataset, number) and _swings(dataset, number + 1)
    return [(path, number), (path, number + 1)] if all(named) or unnamed else []


def _swings(dataset: Any, number: int) -> bool:
    """Whether a band is as often below 0 as above, as I and Q are and backscatter is not."""
    rows = np.unique(np.linspace(0, dataset.RasterYSize - 1, 16).astype(int)).tolist()
    lines = [dataset.GetRasterBand(number).ReadAsArray(0, row, dataset.RasterXSize, 1) for row in rows]
    values = np.ravel([line for line in lines if line is not None])
    return bool(0.3 * np.sum(np.abs(values) > 0) < np.sum(values < 0) < 0.7 * np.sum(np.abs(values) > 0))


def _add_geometry(product: Product, slc: Path) -> None:
    for path in matching(slc.parent, r"^(lat|lon|latitude|longitude|height|hgt|incidence)\.tiff?$"):
        kind = _kind_named(path.stem)
        if kind and stored_band(path)[1].shape == product.layers[0].grid.shape:
            add_stored(product, kind, path)
