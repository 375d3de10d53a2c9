"""ISCE2 products and stacks. Its Python shelves are never opened."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import dates_in, short_dates_in
from ..core.errors import InsarError
from ..core.sensors import find_sensor
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from . import _isce_run as run
from ._isce_images import ALOS_NAME, BURST_NAME, Image, attach_geometry, binary_of, looks_of, open_image
from ._views import Multilooked, Power, looks_between
from .folders import beside, child, matching, upwards
from .pixels import MissingRaster
from .product import Product, pair_dates, with_assumed

FORMAT = "ISCE2"
_KINDS = {
    "slc": Kind.SLC,
    "cor": Kind.COHERENCE,
    "phsig": Kind.COHERENCE,
    "unw": Kind.UNWRAPPED_PHASE,
    "int": Kind.INTERFEROGRAM,
    "flat": Kind.INTERFEROGRAM,
}
_WINDOW = 5  # of ISCE2's estimator, which weights it with a triangle
_ALOS_LOOKS_WITHOUT_WINDOW = 9  # from so many looks alos2App estimates within each pixel


def read(path: Path) -> Product | None:
    """Read an ISCE2 raster, with the geometry and parameters of the run that it lies in.

    Parameters
    ----------
    path : Path
        An SLC, interferogram, coherence, unwrapped phase or geometry file, its .xml or .vrt, or topsProc.xml.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    binary = _main_result(path) if path.name.lower() == "topsproc.xml" else binary_of(path)
    if not (beside(binary, ".xml") or beside(binary, ".vrt")):
        return None
    product = Product()
    if re.fullmatch(r"(lat|lon|hgt|z|los)\.rdr(\.full)?", binary.name, re.IGNORECASE):
        add_geometry(product, binary, open_image(binary).grid)
        return product
    ending = re.search(rf"\.({'|'.join(_KINDS)})(\.full|\.geo)?$", binary.name, re.IGNORECASE)
    if ending is None:
        return None
    kind, image = _KINDS[ending[1].lower()], open_image(binary)
    if kind in (Kind.SLC, Kind.INTERFEROGRAM) and not image.is_complex:
        raise InsarError(
            f"The {'SLC' if kind is Kind.SLC else kind.words} '{binary.name}' is not complex, according to its "
            "header. Check that the header belongs to it."
        )
    tags = _radar_tags(binary, kind, image.grid, product)
    tags = _slc_tags(binary, tags) if kind is Kind.SLC else _pair_tags(binary, tags)
    if kind is Kind.COHERENCE:
        tags = _coherence_tags(binary, image, tags)
    elif kind is Kind.INTERFEROGRAM:
        tags = _interferogram_tags(binary, tags)
    product.add(kind, image.bands[-1], image.grid, tags)  # values follow an amplitude band
    if kind is Kind.INTERFEROGRAM and tags.estimator is None and image.grid.transform is None:
        _add_brightness(product, binary, image.grid, tags)
    return product


def add_geometry(product: Product, raster: Path, grid: Grid) -> Tags:
    """Add the position, height and incidence rasters that lie near a raster and fit it.

    Parameters
    ----------
    product : Product
        Receives the layers.
    raster : Path
        The raster. Its folder is searched, and the geometry folders above it.
    grid : Grid
        The raster's grid. Geometry that exists only at full resolution is averaged to it.

    Returns
    -------
    Tags
        The incidence and heading at the centre, in degrees, where the geometry gives them.
    """
    return attach_geometry(product, raster, grid)


def _main_result(log: Path) -> Path:
    found = matching(child(log.parent, "merged"), r"^topophase\.cor(\.xml)?$")
    if not found:
        raise MissingRaster(log.name, "merged/topophase.cor")
    return binary_of(found[0])


def _radar_tags(binary: Path, kind: Kind, grid: Grid, product: Product) -> Tags:
    angles = add_geometry(product, binary, grid)
    tags = run.radar_tags(binary, angles)
    if tags is None:
        product.notes.append(
            "No file of the run that describes the sensor was found, such as reference/IW<n>.xml, so radar "
            "parameters must be typed, or a sensor chosen."
        )
    tags = tags or angles
    if burst := BURST_NAME.match(binary.name):
        tags = replace(tags, burst=f"{binary.parent.name}_{burst[1]}")
    looks = looks_of(binary, grid) or ((1, 1) if kind is Kind.SLC else None)
    if looks:
        tags = replace(tags, looks_azimuth=looks[0], looks_range=looks[1])
    if looks is None or grid.transform:
        return replace(tags, range_spacing=None)
    tags = replace(tags, range_spacing=tags.range_spacing and tags.range_spacing * looks[1])
    preset = find_sensor(tags.sensor)
    # Sentinel-1's line spacing is all but constant, and ISCE2 records only the time between lines.
    is_known = preset and preset.name.startswith("Sentinel-1")
    return with_assumed(tags, azimuth_spacing=preset.azimuth_spacing * looks[0]) if preset and is_known else tags


def _folder_dates(binary: Path, pattern: str) -> list[datetime.date]:
    """Of a folder that ISCE2 named after its date or pair. A burst lies one level deeper."""
    folder = binary.parent.parent if BURST_NAME.match(binary.name) else binary.parent
    return short_dates_in(folder.name) if re.fullmatch(pattern, folder.name) else []


def _slc_tags(binary: Path, tags: Tags) -> Tags:
    reference = run.date_of(binary, run.REFERENCE)
    # topsApp names its merged SLCs, and the folders of its bursts, by their role.
    name = (binary.parent.parent.name if BURST_NAME.match(binary.name) else binary.name).lower()
    if name.startswith(run.REFERENCE) and reference:
        flattened = run.stack_baseline(binary, reference) is not None if run.is_tops(binary) else None
        return replace(tags, date=reference, reference_date=reference, baseline=0.0, flattened=flattened)
    is_secondary = name.startswith((*run.SECONDARY, "coarse_coreg", "fine_coreg", "refined_coreg"))
    if is_secondary and (secondary := run.date_of(binary, run.SECONDARY)):
        baseline, flattened = run.pair_baseline(binary), False if run.is_tops(binary) else None
        return replace(tags, date=secondary, reference_date=reference, baseline=baseline, flattened=flattened)
    is_alos = re.fullmatch(r"\d{6}(_coreg)?\.slc", binary.name, re.IGNORECASE)
    dates = (short_dates_in if is_alos else dates_in)(binary.name) or _folder_dates(binary, r"\d{8}")
    if not dates:
        return replace(tags, reference_date=reference)
    reference, baseline = run.stack_baseline(binary, dates[0]) or (reference, None)
    folders = [part.lower() for part in binary.parts[-4:-2]]
    # Both stack processors remove the geometric phase as they resample.
    is_stack = folders == ["merged", "slc"] or folders[:1] in (["coreg_secondarys"], ["coreg_slaves"])
    return replace(tags, date=dates[0], reference_date=reference, baseline=baseline, flattened=is_stack or None)


def _pair_tags(binary: Path, tags: Tags) -> Tags:
    alos = ALOS_NAME.search(binary.name)
    dates = short_dates_in(alos[0]) if alos else dates_in(binary.name)
    if len(dates) != 2:
        dates = _folder_dates(binary, r"\d{8}[-_]\d{8}|\d{6}-\d{6}")
    if len(dates) != 2:
        dates = list(filter(None, (run.date_of(binary, role) for role in (run.REFERENCE, run.SECONDARY))))
    tags = replace(tags, **pair_dates(dates))
    if len(dates) != 2:
        # The user's own name for the run may hold the dates, in either order.
        dates = next((found for part in binary.parts[-2:-4:-1] if len(found := dates_in(part)) == 2), [])
        tags = with_assumed(tags, **pair_dates(dates))
    ends = [end for date in dates if (end := run.stack_baseline(binary, date))]
    is_stack = len(ends) == 2 and ends[0][0] == ends[1][0]
    return replace(tags, baseline=ends[1][1] - ends[0][1] if is_stack else run.pair_baseline(binary))


def _coherence_tags(binary: Path, image: Image, tags: Tags) -> Tags:
    if re.search(r"^filt|phsig", binary.name, re.IGNORECASE):
        return replace(tags, estimator="phase_filtered")
    if len(image.bands) == 1:
        # ISCE2's sample coherence follows an amplitude band. Only its measure of phase scatter stands alone.
        return with_assumed(tags, estimator="phase_filtered")
    if ALOS_NAME.search(binary.name):
        is_plain = (tags.looks_range or 1) * (tags.looks_azimuth or 1) >= _ALOS_LOOKS_WITHOUT_WINDOW
        return replace(tags, window_range=1 if is_plain else _WINDOW, window_azimuth=1 if is_plain else _WINDOW)
    is_usual = re.match(r"(topophase|fine|burst_\d\d)\.cor", binary.name, re.IGNORECASE)
    if not (is_usual and (tags.looks_range or run.is_tops(binary) or binary.name.lower().startswith("fine"))):
        return tags
    # It is estimated at full resolution. Only its magnitude is multilooked, which leaves the bias as it was.
    if image.grid.transform is None:
        tags = replace(tags, step_range=tags.looks_range, step_azimuth=tags.looks_azimuth)
    return replace(tags, window_range=_WINDOW, window_azimuth=_WINDOW, looks_range=1, looks_azimuth=1)


def _interferogram_tags(binary: Path, tags: Tags) -> Tags:
    is_flat = re.search(r"\.flat|^(filt_)?fine|^(diff|filt)_\d{6}-|^burst", binary.name, re.IGNORECASE)
    is_stack = binary.parent.parent.name.lower() == "igrams"
    return replace(
        tags,
        flattened=True if is_flat or is_stack else None,
        estimator="phase_filtered" if binary.name.lower().startswith("filt") else None,
    )


def _add_brightness(product: Product, binary: Path, grid: Grid, pair: Tags) -> None:
    """Both dates' amplitudes from the .amp; the TOPS tools leave none, so there the SLCs' mean intensities."""
    dates = pair.reference_date, pair.secondary_date
    own = [replace(pair, date=date, secondary_date=None, baseline=None, flattened=None) for date in dates]
    stem = re.sub(r"(?i)^diff_|(_ori)?\.(int|flat)(\.full)?$", "", binary.name)
    for header in matching(binary.parent, rf"^{re.escape(stem)}\.amp(\.full)?\.xml$"):
        amplitudes = open_image(binary_of(header)) if beside(binary_of(header), "") else None
        if amplitudes and amplitudes.grid == grid and len(amplitudes.bands) == 2:
            for band, tags in zip(amplitudes.bands, own):
                product.add(Kind.AMPLITUDE, band, grid, tags)
            return
    slcs = [_merged_slc(binary, role, date) for role, date in zip((run.REFERENCE, run.SECONDARY), dates)]
    found = [(slc, looks) for slc in slcs if slc and slc.is_complex and (looks := looks_between(slc.grid, grid))]
    if len(found) != 2:
        product.notes.append(f"No amplitudes or SLCs that fit '{binary.name}' were found.")
        return
    for (slc, looks), tags in zip(found, own):
        power = Multilooked(Power(slc.bands[0]), slc.grid, looks)
        product.add(Kind.INTENSITY, power, grid, tags)


def _merged_slc(binary: Path, role: tuple[str, ...], date: datetime.date | None) -> Image | None:
    stack = upwards(binary, "SLC")
    ending = r"\.slc(\.full)?\.(xml|vrt)$"
    headers = [
        *matching(binary.parent, rf"^({'|'.join(role)}){ending}"),
        *matching(child(stack, f"{date:%Y%m%d}") if stack and date else None, rf"^\d{{8}}{ending}"),
    ]
    # The .full one, where there are two, is the one that is not multilooked.
    try:
        return open_image(max(map(binary_of, headers), key=lambda slc: len(slc.name))) if headers else None
    except MissingRaster:
        return None
