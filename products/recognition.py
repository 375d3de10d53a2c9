"""Which reader takes a file or folder, and what to say when none does."""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import Any

from ..core.errors import InsarError
from ..running.job import Job
from . import dimap, gamma, hyp3, isce, licsar, mintpy, nisar, opera, plain, roipac, znap
from .folders import child, forget_listings, start_of, walk
from .pixels import MissingRaster
from .product import Product

# Earlier readers win, so those that go by a name alone come last.
READERS = (dimap, znap, opera, nisar, mintpy, hyp3, licsar, isce, roipac, gamma, plain)
_ARCHIVES = (".zip", ".gz", ".tgz", ".tar", ".bz2", ".7z")
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError, struct.error)


def read_products(path: Path, job: Job) -> tuple[str, list[Product]]:
    """(the format's name, what the file holds or every file of that format in the folder)"""
    if not path.exists():
        raise InsarError(f"The product '{path}' was not found. Check the path.")
    forget_listings()
    is_one = not path.is_dir() or path.suffix.lower() in (".znap", ".data", ".safe")
    files = [path] if is_one else walk(path)
    missing: list[MissingRaster] = []
    for reader in READERS:
        products: list[Product] = []
        for done, file in enumerate(files):
            job.progress(done / len(files))
            try:
                products += filter(None, [_read(reader, file)])
            except MissingRaster as error:
                missing.append(error)
        if any(product.layers for product in products):
            products[0].notes += [f"{len(missing)} header(s) have no raster. {missing[0]}"] if missing else []
            return reader.FORMAT, products
        if missing:
            raise missing[0]
        if products:
            raise InsarError(
                f"'{path.name}' is in {reader.FORMAT} format, but has no SLC or coherence. Export those bands too."
            )
    raise InsarError(next(filter(None, map(_why_unread, files)), _unknown(path)))


def _read(reader: Any, file: Path) -> Product | None:
    try:
        return reader.read(file)
    except _MALFORMED as error:
        raise InsarError(
            f"'{file.name}' looks like a product in {reader.FORMAT} format, but its header is damaged or incomplete "
            f"({str(error)[:80]}). Copy or export it again."
        ) from error
    except OSError as error:
        raise InsarError(
            f"'{file.name}' or a file beside it cannot be read ({error.strerror}). Copy the whole product."
        ) from error


def _why_unread(file: Path) -> str | None:
    start, name = start_of(file), file.name.lower()
    if name.endswith(_ARCHIVES) or start.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        return f"'{file.name}' is still zipped. Unzip it, then choose the product's file or folder."
    coregister = (
        "Sentinel-1 SLCs are not coregistered as delivered: coregister them in SNAP, ISCE2 or GAMMA, and import that."
    )
    if b"<adsHeader>" in start:
        raster = f"measurement/{file.stem}.tiff"
        state = "not read" if child(file.parent.parent / "measurement", f"{file.stem}.tiff") else "missing"
        return f"'{file.name}' is only a Sentinel-1 annotation header; its raster '{raster}' is {state}. {coregister}"
    if name.endswith(".safe"):
        return f"'{file.name}' is an unprocessed product. {coregister}"
    if name.startswith("temporalcoherence"):
        return (
            f"'{file.name}' measures how well MintPy's network fits, not decorrelation. Import ifgramStack.h5 instead."
        )
    if re.search(r"\.(r?slc|mli|cor|cc)$", name):
        return (
            f"The raster '{file.name}' has no header. Put its .par (GAMMA), .xml (ISCE2) or .rsc (ROI_PAC) beside it."
        )
    return None


def _unknown(path: Path) -> str:
    return (
        f"'{path.name}' is not a product that is recognised. Choose one from SNAP (.dim, .znap), ISCE2, ROI_PAC, "
        "GAMMA, HyP3, LiCSAR, MintPy, OPERA or NISAR, or a GeoTIFF with I and Q bands. Other rasters need no import."
    )
