"""The .qml and .qmd files beside a raster. QGIS finds them by stem, so a name alone does not say whose they are."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

from ..rasters.destinations import write_text

_LARGEST = 1 << 20  # bytes; ours have a few thousand
_SEAL = re.compile(r"<!-- InSAR Toolbox (\w+) -->\n\Z")
# How the first release's files begin. QGIS starts those that it saves with a DOCTYPE.
_UNSEALED = re.compile(
    r'<qgis version="3\.22\.0"(?: styleCategories="Symbology\|Temporal">\n<temporal '
    r"|>\n<type>dataset</type><title>[^<]*</title><abstract>Made by InSAR Toolbox\.)"
)
_OUR_RASTERS = (".tif", ".tiff", ".vrt")
_RASTERS = (*_OUR_RASTERS, ".img", ".dat", ".bil", ".bsq", ".asc", ".grd", ".nc", ".h5", ".jp2", ".sdat", ".rst")


def write_sidecar(raster: Path, suffix: str, text: str) -> bool:
    """Write a raster's sidecar, unless that name is someone else's. Returns whether it was written."""
    sidecar = raster.with_suffix(suffix)
    is_taken = sidecar.exists() or sidecar.is_symlink()
    # A new sidecar would restyle another raster of the same stem.
    if own_sidecar(raster, suffix) is None if is_taken else has_namesake(raster):
        return False
    write_text(sidecar, f"{text}<!-- InSAR Toolbox {_digest(raster, text)} -->\n")
    return True


def own_sidecar(raster: Path, suffix: str) -> str | None:
    """The text of a sidecar that we wrote for this very raster, and that nobody has edited since."""
    sidecar = raster.with_suffix(suffix)
    try:
        if not sidecar.is_file() or sidecar.stat().st_size > _LARGEST:
            return None
        text = sidecar.read_bytes().decode("utf-8")
    except (OSError, UnicodeError):
        return None
    seal = _SEAL.search(text)
    if seal:
        return text if seal[1] == _digest(raster, text[: seal.start()]) else None
    return text if _UNSEALED.match(text) and not has_namesake(raster, _OUR_RASTERS) else None


def has_namesake(raster: Path, suffixes: tuple[str, ...] = _RASTERS) -> bool:
    """Whether another raster shares this one's stem, and so its sidecars."""
    others = (raster.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return any(other.is_file() and not other.samefile(raster) for other in others)


def _digest(raster: Path, text: str) -> str:
    """Of the suffix rather than the name, so that a raster may be renamed along with its sidecars."""
    return hashlib.sha256((raster.suffix.lower() + text).encode("utf-8", "replace")).hexdigest()[:16]
