"""What an import tells its user."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from ...products.pixels import MissingRaster, Unsuitable
from ...products.recognition import Findings
from ...rasters.tags import Kind
from ...running.job import Job
from ._entries import Entry
from ._overrides import shown
from ._sets import Selection

_EXPECTED = {
    "baseline": "perpendicular baseline",
    "wavelength": "wavelength",
    "range_bandwidth": "range bandwidth",
    "incidence": "incidence angle",
    "slant_range": "slant range",
    "heading": "heading",
}
_LOGGED = 12  # lines of one kind
# The outputs hold what anyone would choose among layers that differ only so.
_OBVIOUS = {"polarisation", "filtering"}


def log_findings(findings: Findings, job: Job) -> None:
    """Before anything is written."""
    problems = list({str(error): error for error in findings.problems.values()}.values())
    missing = [error for error in problems if isinstance(error, MissingRaster)]
    if missing:
        job.info(f"{len(missing)} header(s) have no raster. {missing[0]}")
    _log_some([f"Left out: {error}" for error in problems if isinstance(error, Unsuitable)], job, False)
    damaged = [error for error in problems if not isinstance(error, (MissingRaster, Unsuitable))]
    _log_some([f"Left out: {error}" for error in damaged], job, True)
    if findings.other_formats:
        job.warn(
            f"Only the {findings.format} files were imported. There seem to be others too "
            f"({', '.join(findings.other_formats)}); choose their own file or folder."
        )
    _log_some([note for product in findings.products.values() for note in product.notes], job, False)
    _log_some([warning for product in findings.products.values() for warning in product.warnings], job, True)


def _log_some(lines: list[str], job: Job, are_warnings: bool) -> None:
    lines, log = list(dict.fromkeys(lines)), job.warn if are_warnings else job.info
    for line in lines[:_LOGGED]:
        log(line)
    if len(lines) > _LOGGED:
        log(f"There are {len(lines) - _LOGGED} more such messages.")


def log_layers(name: str, paths: dict[Entry, Path], selection: Selection, job: Job) -> None:
    counts = Counter(entry.kind.words for entry in paths)
    job.info(f"Found in this {name} product: {', '.join(f'{count} x {kind}' for kind, count in counts.items())}.")
    if selection.series:
        _log_series(selection.series, paths, job)
        _log_left_out(selection, paths, job)
    _log_assumed(list(paths), job)
    coherence = [entry for entry in paths if entry.kind is Kind.COHERENCE]
    if any(entry.is_filtered and entry in selection.main for entry in coherence):
        job.warn(
            "Coherence here comes from filtered phase. It reads high, and suits neither bias correction nor "
            "decomposition."
        )
    elif any(entry.is_filtered for entry in coherence):
        job.info("The layers named 'filtered' come from filtered phase, and read high.")
    if any(entry.tags.bias_correction == "snap" for entry in coherence):
        job.info("SNAP has already corrected this coherence's bias, so it is not corrected again.")


def _log_series(series: list[Entry], paths: dict[Entry, Path], job: Job) -> None:
    for entry in series[:_LOGGED]:
        tags = entry.tags
        time = " to ".join(map(str, tags.dates)) or (f"{tags.time_span:g} days" if tags.time_span else "no date")
        job.info(f"{paths[entry].name}: {time}{'' if tags.baseline is None else f', baseline {tags.baseline:.2f} m'}.")
    tags = series[0].tags
    values = {label: getattr(tags, key) for key, label in _EXPECTED.items() if key != "baseline"}
    known = [f"{label} {value:g}" for label, value in values.items() if value is not None]
    job.info(", ".join([f"Sensor: {tags.sensor or 'unknown'}", *known]) + " (m, MHz and degrees).")
    missing = [label for key, label in _EXPECTED.items() if any(getattr(entry.tags, key) is None for entry in series)]
    missing += ["date"] * any(not entry.time for entry in series)
    if missing:
        job.info(f"Missing from the product: {', '.join(missing)}. Later steps ask for what they need.")


def _log_left_out(selection: Selection, paths: dict[Entry, Path], job: Job) -> None:
    if not selection.left_out:
        return
    first = selection.series[0]
    others = ", ".join(f"{count} of another {trait}" for trait, count in selection.left_out.items())
    is_obvious = all(set(traits.split(" and ")) & _OBVIOUS for traits in selection.left_out)
    text = (
        f"Not all layers belong together. The outputs hold '{paths[first].name}' and the "
        f"{len(selection.series) - 1} that fit it; the rest ({others}) are only in the folder."
    )
    if is_obvious:
        job.info(text)
    else:
        job.warn(f"{text} To choose others, give a part of their files' names.")


def _log_assumed(entries: list[Entry], job: Job) -> None:
    values: dict[str, dict[str, None]] = {}
    for entry in entries:
        for name in (entry.tags.assumed or "").split():
            values.setdefault(name, {})[shown(entry.tags, name)] = None
    if values:
        items = [f"{name}={' or '.join(list(texts)[:4])}" for name, texts in values.items()]
        job.info(f"Assumed, since no header says: {'; '.join(items)}. If one is wrong, overrule it under 'Tags'.")
