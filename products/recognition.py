"""Which reader takes a file or folder, and what to say when none does."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from types import ModuleType
from typing import Callable

from ..core.errors import Cancelled, InsarError
from ..running.job import Job
from . import (
    aria,
    dimap,
    gamma,
    gmtsar,
    hyp3,
    isce,
    licsar,
    mintpy,
    nisar,
    opera,
    plain,
    roipac,
    seasonal,
    uavsar,
    znap,
)
from .folders import child, forget_listings, start_of, walk
from .pixels import MissingRaster, Unsuitable
from .product import Product
from .signatures import product_format

# Earlier readers win, so those that go by a name alone come last.
READERS = (dimap, znap, opera, nisar, aria, mintpy, hyp3, licsar, isce, roipac, uavsar, gmtsar, gamma, seasonal, plain)
_ARCHIVES = (".zip", ".gz", ".tgz", ".tar", ".bz2", ".7z")
_ARRIVE_ZIPPED = (hyp3.FORMAT, znap.FORMAT, uavsar.FORMAT)
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError, struct.error)
_MAX_GUESSES = 2000  # files that are looked at for a second format
_DISTINCT_STEM = 20  # characters; files that share so long a start belong to one product


@dataclass
class Findings:
    """What a file or folder holds.

    Attributes
    ----------
    format : str
        The format's name.
    products : dict
        Each product, by the file that led to it.
    problems : dict
        Why other files were left out, by file.
    other_formats : list of str
        Formats that the folder seems to hold as well.
    """

    format: str = ""
    products: dict[Path, Product] = field(default_factory=dict)
    problems: dict[Path, InsarError] = field(default_factory=dict)
    other_formats: list[str] = field(default_factory=list)


def read_products(path: Path, job: Job) -> tuple[str, list[Product]]:
    """Read a file, or every file of the first format found in a folder.

    Parameters
    ----------
    path : Path
        The file or folder. ZIPs are not unpacked.
    job : Job
        For progress and cancellation.

    Returns
    -------
    tuple
        The format's name, and the products. The first one's notes say which files were left out.
    """
    findings = find_products(path, job)
    products = list(findings.products.values())
    products[0].notes += dict.fromkeys(map(str, findings.problems.values()))
    return findings.format, products


def find_products(
    path: Path, job: Job, unpack: Callable[[Path, Job], Path] | None = None, names: str | None = None
) -> Findings:
    """Read a file, or every file of the first format found in a folder or ZIP, and go on past those that fail.

    Parameters
    ----------
    path : Path
        The file, folder or ZIP.
    job : Job
        For progress and cancellation.
    unpack : callable, optional
        Takes a ZIP and a job, and returns the folder with its contents.
    names : str, optional
        Only files whose path below the folder contains this text are read. It may have * and ?.

    Returns
    -------
    Findings
        With at least one product that has layers.
    """
    if not path.exists():
        raise InsarError(f"The product '{path}' was not found. Check the path.")
    forget_listings()
    top = unpack(path, job.stage(0, 0.5)) if unpack and _is_zip(path) else path
    files = _files_of(top, names)
    # A folder that is unpacked already keeps its ZIP beside it.
    formats = {file: product_format(file) for file in files if _is_zip(file) and not file.with_suffix("").is_dir()}
    findings = Findings()
    # Other ZIPs may be backups of what lies beside them, so they are a last resort.
    usual = [file for file, name in formats.items() if name in _ARRIVE_ZIPPED]
    others = [file for file, name in formats.items() if name and name not in _ARRIVE_ZIPPED]
    for archives in (usual, others) if others else (usual,):
        if unpack:
            files = [file for file in files if file not in archives]
            files += _unpacked_files(archives, unpack, findings, job.stage(0, 0.5))
        if _read_first_format(files, findings, job.stage(0.5, 1)):
            return findings
    if findings.problems:
        raise min(findings.problems.values(), key=lambda error: isinstance(error, (MissingRaster, Unsuitable)))
    raise InsarError(next(filter(None, map(_why_unread, files)), _unknown(path)))


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def _unpacked_files(
    archives: list[Path], unpack: Callable[[Path, Job], Path], findings: Findings, job: Job
) -> list[Path]:
    files = []
    for number, archive in enumerate(archives):
        try:
            files += _files_of(unpack(archive, job.stage(number / len(archives), (number + 1) / len(archives))), None)
        except Cancelled:
            raise
        except InsarError as error:
            findings.problems[archive] = error
    return files


def _files_of(path: Path, names: str | None) -> list[Path]:
    if not path.is_dir() or path.suffix.lower() in (".znap", ".data", ".safe"):
        return [path]
    files = walk(path)
    if names:
        pattern = f"*{names.strip().lower().replace('[', '[[]')}*".replace("\\", "/")
        files = [file for file in files if fnmatchcase(file.relative_to(path).as_posix().lower(), pattern)]
        if not files:
            raise InsarError(f"No file in '{path.name}' has '{names}' in its name. Check the text, or leave it empty.")
    return files


def _read_first_format(files: list[Path], findings: Findings, job: Job) -> bool:
    for reader in READERS:
        # What is left of a damaged product must not pass for one of a later format.
        damaged = tuple(
            str(file.with_suffix(""))
            for file in findings.problems
            if len(file.stem) >= _DISTINCT_STEM and not _is_zip(file)
        )
        offered = [file for file in files if file not in findings.problems and not str(file).startswith(damaged)]
        for done, file in enumerate(offered):
            job.progress(done / len(offered))
            try:
                product = _read(reader, file)
            except InsarError as error:
                findings.problems[file] = error
            else:
                if product is not None:
                    findings.products[file] = product
        if findings.products:
            findings.format = reader.FORMAT
            if reader is opera:
                opera.link_dates(findings.products)
            unread = [file for file in offered if file not in findings.products and file not in findings.problems]
            findings.other_formats = _other_formats(unread[:_MAX_GUESSES], reader)
            return True
    return False


def _other_formats(files: list[Path], taken: ModuleType) -> list[str]:
    """A format counts only if one of its files can be read: a stray header is no product."""
    guesses = {file: product_format(file) for file in files if not _is_zip(file)}
    found = []
    for reader in READERS:
        for file in [file for file, name in guesses.items() if name == reader.FORMAT and reader is not taken][:3]:
            with suppress(InsarError):
                found += [reader.FORMAT] * bool(_read(reader, file))
    return list(dict.fromkeys(found))


def _read(reader: ModuleType, file: Path) -> Product | None:
    try:
        product: Product | None = reader.read(file)
    except _MALFORMED as error:
        raise InsarError(
            f"'{file.name}' looks like a product in {reader.FORMAT} format, but its header is damaged or incomplete "
            f"({str(error)[:80]}). Copy or export it again."
        ) from error
    except OSError as error:
        raise InsarError(
            f"'{file.name}' or a file beside it cannot be read ({error.strerror}). Copy the whole product."
        ) from error
    if product is not None and not product.layers:
        raise Unsuitable(
            f"'{file.name}' is in {reader.FORMAT} format, but has no SLC or coherence. Export those bands too."
        )
    return product


def _why_unread(file: Path) -> str | None:
    start, name = start_of(file), file.name.lower()
    if name.endswith(_ARCHIVES) or start.startswith(b"\x1f\x8b"):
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
    if re.match("(geo_)?temporalcoherence", name):
        return (
            f"'{file.name}' measures how well MintPy's network fits, not decorrelation. Import ifgramStack.h5 instead."
        )
    if re.match(r"(geo_)?(avgspatialcoh|velocity|timeseries|geometry(geo|radar)).*\.h5", name):
        return f"'{file.name}' is a MintPy file that holds no pair's coherence. Import inputs/ifgramStack.h5 instead."
    if re.match("opera_l3_disp", name):
        return (
            f"'{file.name}' rates a whole stack's phase, and holds no pair's coherence. Import OPERA's CSLCs instead."
        )
    if re.search(r"\.(r?slc|mli|cor|cc)$", name):
        return (
            f"The raster '{file.name}' has no header. Put its .par (GAMMA), .xml (ISCE2), .rsc (ROI_PAC) or "
            ".PRM (GMTSAR) beside it."
        )
    return None


def _unknown(path: Path) -> str:
    return (
        f"'{path.name}' is not a product that is recognised. Choose one from SNAP (.dim, .znap), ISCE2, ROI_PAC, "
        "GAMMA, GMTSAR, HyP3, LiCSAR, MintPy, ARIA, OPERA, NISAR or UAVSAR, a seasonal coherence tile, or a GeoTIFF "
        "with I and Q bands. Other rasters need no import."
    )
