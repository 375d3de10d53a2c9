"""A quick guess at whether a path is a SAR product, for drag and drop and the Browser.

It goes by names and the start of small headers, and imports neither NumPy nor GDAL.
"""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path, PurePosixPath

_MAX_NAMES = 2000  # looked at in one folder or ZIP
_MAX_SUBFOLDERS = 8
_MAX_ZIP_INDEX = 16 << 20  # bytes
_HEADER_START = 256 << 10  # bytes; SNAP lists its bands before the bulk of its metadata
_SNAP_BANDS = r"(?:[iq]_|coh|intensity|amplitude|sigma0|gamma0|beta0|phase_ifg|unw_phase)"
_HYP3 = r"S1\w*_\d{8}(T\d{6})?_\d{8}(T\d{6})?_\w*INT\d\d_\w*?[0-9A-F]{4}"
_HYP3_RTC = r"S1[A-D]_\w\w_\d{8}T\d{6}_\w{3}_RTC\d\d_\w_\w{6}_[0-9A-F]{4}"
# (format, a whole file name, the ending of a header that must lie beside the file)
_NAMES = (
    ("OPERA CSLC", r"(OPERA_L2_CSLC-S1.*|(static_layers_)?t\d{3}_\d{6}_iw\d(_\d{8})?)\.h5", ""),
    ("NISAR", r"NISAR_.*(RSLC|GSLC|GUNW).*\.h5", ""),
    ("ARIA GUNW", r"S1-GUNW-.*\.nc", ""),
    ("MintPy", r"ifgramStack\.h5", ""),
    ("ASF HyP3", rf"{_HYP3}(\.txt|_corr\w*\.tif)|{_HYP3_RTC}\.README\.md\.txt", ""),
    ("COMET LiCSAR", r"\d{8}_\d{8}\.geo\.cc\.tiff?", ""),
    ("seasonal Sentinel-1 coherence", r"[NS]\d\d[EW]\d{3}_(winter|spring|summer|fall)_(vv|hh)_COH\d\d\.tif", ""),
    ("UAVSAR", r".*\.(cor|amp[12]|int|unw)\.grd", ""),
    ("GMTSAR", r"corr(_ll)?\.grd", ""),
    ("ISCE2", r".*\.(slc|cor|unw|int)(\.full|\.geo)?", ".xml"),
    ("ISCE2", r".*\.slc\.full\.vrt", ""),
    ("ROI_PAC", r".*\.(r?slc|cor|unw|int)", ".rsc"),
    ("GAMMA", r".*\.r?(slc|mli)", ".par"),
    ("GAMMA", r".*\d{8}.\d{8}.*[._]cc", ""),
)
_DATED = r"(19|20)\d\d-?\d\d-?\d\d"
# Two or more of these in one folder make a series.
_SERIES = rf"(?=(.*[^a-z])?(coh|coherence|corr?|cc)[^a-z]).*{_DATED}.+{_DATED}.*\.tiff?|slc_{_DATED}\.tiff?"
# (format, a header's ending, what its start must hold)
_HEADERS = (
    ("SNAP BEAM-DIMAP", ".dim", rf"<BAND_NAME>{_SNAP_BANDS}"),
    ("GMTSAR", ".prm", r"num_rng_bins\s*="),
    ("UAVSAR", ".ann", r"UAVSAR RPI|Ground Range Correlation"),
    ("GAMMA", ".par", r"range_samples\s*:"),
)


def product_format(path: str | os.PathLike[str]) -> str | None:
    """Guess the format of a file, folder or ZIP, without opening any raster.

    A GeoTIFF counts only under a name that a SAR processor gives it. The import reads more than this recognises.

    Parameters
    ----------
    path
        A local path. It need not exist.

    Returns
    -------
    str or None
        The format's name, such as "ASF HyP3", or None if it does not look like a SAR product.
    """
    try:
        path = Path(path)
        if path.is_dir():
            return _folder_format(path)
        if not path.is_file():
            return None
        return _zip_format(path) if path.suffix.lower() == ".zip" else _file_format(path)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return None


def _file_format(path: Path) -> str | None:
    name = re.sub(r"\.(xml|rsc)$", "", path.name, flags=re.IGNORECASE)
    endings = [spelling for _, _, ending in _NAMES if ending for spelling in (ending, ending.upper())]
    headers = {(name + ending).lower() for ending in endings if path.with_name(name + ending).is_file()}
    return _header_format(path) or _named_format(name if headers else path.name, headers)


def _header_format(path: Path) -> str | None:
    for name, ending, content in _HEADERS:
        if path.suffix.lower() == ending and path.is_file():
            with path.open("rb") as file:
                start = file.read(_HEADER_START).replace(b"\0", b"")  # so that UTF-16 reads as ASCII
            if re.search(content.encode(), start, re.IGNORECASE):
                return name
    return None


def _named_format(name: str, neighbours: Collection[str]) -> str | None:
    for found, pattern, header in _NAMES:
        if re.fullmatch(pattern, name, re.IGNORECASE) and (not header or (name + header).lower() in neighbours):
            return found
    return None


def _series_format(names: Collection[str]) -> str | None:
    return "plain raster" if sum(bool(re.fullmatch(_SERIES, name)) for name in names) > 1 else None


def _listing(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(entry.path) for entry in islice(entries, _MAX_NAMES))
    except OSError:
        return []


def _listings(folder: Path) -> Iterator[list[Path]]:
    """The folder's own files, and those where processors keep a stack's."""
    own = _listing(folder)
    yield own
    stack = r"merged|interferograms|r?slcs?|intf(_all)?|inputs|geoc|geotiffs|.*\d{7}.*"
    for subfolder in [path for path in own if re.fullmatch(stack, path.name, re.IGNORECASE)][:_MAX_SUBFOLDERS]:
        inner = _listing(subfolder)
        yield inner
        for deeper in [path for path in inner if re.fullmatch(stack, path.name, re.IGNORECASE) and path.is_dir()][:2]:
            innermost = _listing(deeper)
            yield innermost
            yield from (_listing(path) for path in innermost[:1])


def _folder_format(folder: Path) -> str | None:
    if folder.suffix.lower() == ".znap":
        has_radar_band = any(re.match(_SNAP_BANDS, path.name, re.IGNORECASE) for path in _listing(folder))
        return "SNAP ZNAP" if has_radar_band else None
    if folder.suffix.lower() == ".data":
        return _header_format(folder.with_suffix(".dim"))
    for paths in _listings(folder):
        names = {path.name.lower() for path in paths}
        endings = {ending for _, ending, _ in _HEADERS}
        headers = [path for path in paths if path.suffix.lower() in endings][:_MAX_SUBFOLDERS]
        znaps = [path for path in paths if path.suffix.lower() == ".znap"][:1]
        guesses = (
            *(_named_format(path.name, names) for path in paths),
            *map(_header_format, headers),
            *map(_folder_format, znaps),
            *("ASF HyP3" for name in names if re.fullmatch(rf"({_HYP3}|{_HYP3_RTC})\.zip", name, re.IGNORECASE)),
            *("SNAP ZNAP" for name in names if name.endswith(".znap.zip")),
            _series_format(names),
        )
        if found := next(filter(None, guesses), None):
            return found
    return None


def zip_index_size(path: Path) -> int:
    """Read how large a ZIP's list of members is, without loading that list.

    Parameters
    ----------
    path
        The ZIP file.

    Returns
    -------
    int
        Bytes; 0 if the file has no end record.
    """
    longest_tail = 22 + 65_535 + 76  # the end record, its comment and the ZIP64 records before it
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - longest_tail, 0))
        tail = file.read()
    end, wide_end = tail.rfind(b"PK\x05\x06"), tail.rfind(b"PK\x06\x06")
    if end >= 0 and wide_end == end - 76 >= 0:
        return int.from_bytes(tail[wide_end + 40 : wide_end + 48], "little")
    return int.from_bytes(tail[end + 12 : end + 16], "little") if end >= 0 else 0


def _zip_format(path: Path) -> str | None:
    if zip_index_size(path) > _MAX_ZIP_INDEX:
        return None
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(name) for name in archive.namelist()]
    for member in members:
        is_znap = ".znap" in f"{path.name}/{member}".lower() and member.name == ".zarray"
        if (is_znap or member.parent.suffix.lower() == ".data") and re.match(
            _SNAP_BANDS, member.parent.name if is_znap else member.name, re.IGNORECASE
        ):
            return "SNAP ZNAP" if is_znap else "SNAP BEAM-DIMAP"
    names = dict.fromkeys(member.name.lower() for member in members[:_MAX_NAMES])
    return next(filter(None, (_named_format(name, names) for name in names)), None) or _series_format(names)
