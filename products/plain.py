"""Rasters without a header of their own: complex files, I and Q bands, and layers known by their names."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import dates_in, first_date
from ..core.errors import InsarError
from ..rasters.tags import Kind, Tags
from ._samples import sample_of
from .folders import child, matching
from .local_files import add_stored, open_local, stored_band
from .pixels import Derived, Scaled, Stored, Unsuitable
from .product import Product, pair_dates, polarisation_in, with_assumed

FORMAT = "plain raster"
_SUFFIXES = (".tif", ".tiff", ".img")
# The first match holds. None is for what lies beside SAR layers and shares words with them.
_WORDS = (
    (None, "conncomp|lv_(phi|theta)|ls_?map|(water|land)_?mask|mask$|rgb|rmse|dispersion|(los|vert)_disp"),
    (Kind.COHERENCE, "coh|coherence|corr?|cc"),
    (Kind.UNWRAPPED_PHASE, "unw"),
    (Kind.LATITUDE, "lat|latitude"),
    (Kind.LONGITUDE, "lon|longitude"),
    (Kind.LOCAL_INCIDENCE, "(projected_?)?local_?inc(idence)?(_?angle)?"),
    (Kind.INCIDENCE, "inc|incidence"),
    (Kind.HEIGHT, "height|hgt|elevation|dem|dsm|dtm|srtm"),
    (Kind.AMPLITUDE, "amp|amplitude"),
    (Kind.INTENSITY, "intensity|mli|sigma|gamma"),
    (None, "phase|tau|rho|ratio"),
    (Kind.INTENSITY, "vv|vh|hh|hv"),
)
_IN_PHASE, _QUADRATURE = (rf"(?<![^\W_]){word}(?![^\W_])" for word in ("i", "q"))
_STACK_QUALITY = r"temporal_coherence(_average)?_\d{8}_\d{8}|(phase_)?similarity|estimated_phase_quality"
_HYP3_RTC = r"(S1[A-D]_\w\w_\d{8}T\d{6}_\w{3}_RTC\d\d_\w_[gs]([pda])\w{4}_[0-9A-F]{4})_(\w+)"
_HYP3_BURSTS = r"S1_\d{3}(\d{3}_IW\d|_\d{6}s1n)"
_PAIR_KINDS = (Kind.COHERENCE, Kind.UNWRAPPED_PHASE, Kind.INTERFEROGRAM)
_BALANCED = (0.3, 0.7)  # the share of I or Q below 0
_PHASOR_TOLERANCE = 1e-3


def read(path: Path) -> Product | None:
    """Read a GeoTIFF or ENVI raster by its tags, its type or its name.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    Product or None
        None if nothing says what the raster holds. A kind that comes from a word in its name is marked as assumed.
    """
    if path.suffix.lower() not in _SUFFIXES:
        return None
    dataset, product = open_local(path), Product()
    names = [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]
    own = Tags.from_metadata(dataset.GetMetadata() or {}, f"'{path.name}'")
    if dataset.RasterCount == 1 and own.kind:
        add_stored(product, own.kind, path, own)
        return product
    _refuse_stack_results(path)
    terrain_corrected = re.search(_HYP3_RTC, path.stem)
    if terrain_corrected:
        return _read_hyp3_rtc(path, terrain_corrected)
    number = 1
    while number <= len(names):
        number += _add_band(product, path, number, names)
    if any(layer.tags.kind is Kind.SLC for layer in product.layers):
        _add_geometry(product, path)
    return product if product.layers else None


def _add_band(product: Product, path: Path, number: int, names: list[str]) -> int:
    """Add a band if it is known, and return how many bands that took."""
    stored, grid, nodata = stored_band(path, number)
    name = names[number - 1] if len(names) > 1 else path.stem
    parts = [] if stored.data_type.startswith("C") else _parts(path, number, names)
    if stored.data_type.startswith("C") or parts:
        bands = [stored_band(*part) for part in parts]
        if bands and bands[0][1].shape != bands[1][1].shape:
            raise InsarError(f"'{parts[0][0].name}' and '{parts[1][0].name}' differ in size. Export I and Q together.")
        kind = _complex_kind(f"{name} {path.stem}" if len(names) > 1 and not dates_in(name) else name)
        pixels = Derived("complex", (bands[0][0], bands[1][0])) if bands else stored
        tags = _named_tags(kind, name, path)
        is_guess = kind is Kind.INTERFEROGRAM or len(dates_in(name)) == 2
        product.add(kind, pixels, grid, with_assumed(tags, kind=kind) if is_guess else tags)
    elif named := _kind_named(name) or _kind_named(stored.description):
        # The VRT has another name, and the file's may say "feet" or "percent".
        described = replace(stored, description=stored.description or path.stem)
        product.add(named, described, grid, with_assumed(_named_tags(named, name, path), kind=named), nodata)
    return 2 if parts else 1


def _has_word(words: str, name: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower()))


def _kind_named(name: str) -> Kind | None:
    # The code that ends the name of a HyP3 product may spell a word.
    name = re.sub(r"(_INT\d\d(?:_G_\w{3})?)_[0-9A-F]{4}_", r"\1_", name)
    return next((kind for kind, words in _WORDS if _has_word(words, name)), None)


def _complex_kind(name: str) -> Kind:
    if _has_word("[crg]?slcs?|coreg[a-z]*|stack|mst|slv", name) and not _has_word("ifg|interferogram", name):
        return Kind.SLC
    is_pair = _has_word("ifg|ifgram|interferogram|intf?", re.sub(r"(?i)int(16|32)", "", name))
    return Kind.INTERFEROGRAM if is_pair or len(dates_in(name)) == 2 else Kind.SLC


def _named_tags(kind: Kind, name: str, path: Path) -> Tags:
    dates = dates_in(name) or dates_in(path.stem)
    tags = Tags(polarisation=polarisation_in(name) or polarisation_in(path.stem))
    if kind in _PAIR_KINDS:
        tags = replace(tags, **pair_dates(dates or dates_in(path.parent.name)))
    # OPERA's second date is that of processing.
    if len(dates) == 1 or (dates and kind not in _PAIR_KINDS and path.name.upper().startswith("OPERA_")):
        tags = replace(tags, date=dates[0])
    if kind in (Kind.INTENSITY, Kind.AMPLITUDE) and _has_word("db|decibels?", name):
        tags = with_assumed(tags, units="dB")
    # dolphin's .int.cor.tif is a mean of unit phasors, and HyP3's bursts have ISCE2's phsig.cor.
    is_filtered = _has_word(r"filt|filtered|phsig|adf|goldstein|int\.cor", name) or re.match(_HYP3_BURSTS, name)
    is_linked = path.stem.lower().endswith(".int") and child(path.parent, f"{path.stem}.cor.tif")
    if kind in (Kind.COHERENCE, Kind.INTERFEROGRAM) and (is_filtered or is_linked):
        tags = with_assumed(tags, estimator="phase_filtered")
    return tags


def _refuse_stack_results(path: Path) -> None:
    """dolphin's results are named like a pair's coherence and like SLCs."""
    if re.match(_STACK_QUALITY, path.stem, re.IGNORECASE):
        raise Unsuitable(
            f"'{path.name}' rates how well the phases of a whole stack fit together, and is no pair's coherence. "
            "Import the SLCs that it was made from, and run 'Estimate coherence'."
        )
    if re.fullmatch(r"(\d{8}_)?\d{8}\.slc|compressed_.*\d{8}", path.stem, re.IGNORECASE):
        magnitudes = np.abs(sample_of(stored_band(path)[0]))
        are_phasors = magnitudes.size and np.all(np.abs(magnitudes - 1) < _PHASOR_TOLERANCE)
        if are_phasors or matching(path.parent, rf"^({_STACK_QUALITY}).*\.tif$"):
            raise Unsuitable(
                f"'{path.name}' holds phases that were linked over a stack, whose coherence would read far too "
                "high. Import the SLCs that it was made from."
            )


def _read_hyp3_rtc(path: Path, named: re.Match[str]) -> Product | None:
    """The name says whether backscatter is in power, decibels or amplitude."""
    product, scale, layer = Product(), named[2], named[3]
    if polarisation_in(layer) == layer[:2]:
        tags = Tags(date=first_date(named[1]), polarisation=layer[:2], units="dB" if scale == "d" else None)
        add_stored(product, Kind.AMPLITUDE if scale == "a" else Kind.INTENSITY, path, tags)
    elif layer.startswith("dem"):
        add_stored(product, Kind.HEIGHT, path)
    elif layer.startswith("inc_map"):
        radians, grid, nodata = stored_band(path)
        product.add(Kind.LOCAL_INCIDENCE, Scaled(radians, math.degrees(1), 0, nodata or 0), grid, nodata=math.nan)
    return product if product.layers else None


def _parts(path: Path, number: int, names: list[str]) -> list[tuple[Path, int]]:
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
    if all(named) or (not _kind_named(names[number - 1]) and _swings(path, number) and _swings(path, number + 1)):
        return [(path, number), (path, number + 1)]
    return []


def _swings(path: Path, number: int) -> bool:
    """Whether a band is as often below 0 as above, as I and Q are and backscatter is not."""
    values = sample_of(Stored(path, "", number))
    return bool(values.size and _BALANCED[0] < np.mean(values < 0) < _BALANCED[1])


def _add_geometry(product: Product, slc: Path) -> None:
    for path in matching(slc.parent, r"^(lat|lon|latitude|longitude|height|hgt|incidence)\.tiff?$"):
        kind = _kind_named(path.stem)
        if kind and stored_band(path)[1].shape == product.layers[0].grid.shape:
            add_stored(product, kind, path)
