"""Opening a SAR product as tagged VRTs, without copying its pixels."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InsarError
from ...products._archives import Unpacker
from ...products.pixels import Derived
from ...products.product import GEOMETRY, Layer
from ...products.recognition import Findings, find_products
from ...products.vrt import VrtWriter
from ...rasters.destinations import make_folder
from ...rasters.raster import open_raster
from ...rasters.source import FilePath
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ._entries import SERIES_KINDS, STATIC_KINDS, Entry, choose_polarisations, entries_of, polarisations_in
from ._import_log import log_findings, log_layers
from ._mosaics import join
from ._overrides import overrule, parse_overrides
from ._sets import Selection, select

MAX_LAYERS = 10_000
_MAX_PREFIX = 60  # characters


class ImportedLayer(NamedTuple):
    """One VRT of an import.

    Attributes
    ----------
    path : Path
        The file.
    tags : Tags
        What it is tagged with.
    """

    path: Path
    tags: Tags


class _SetApart(ImportedLayer):
    """A layer that does not belong with the main ones. As a type, it leaves the tuple its two fields."""


class Imported(NamedTuple):
    """The layers of an import.

    Attributes
    ----------
    format : str
        The product's format.
    layers : list of ImportedLayer
        All of them. The main ones come first, by date, starting with the reference SLC.
    """

    format: str
    layers: list[ImportedLayer]

    def of(self, kind: Kind) -> list[ImportedLayer]:
        """List every layer of a kind, whether or not they belong together.

        Parameters
        ----------
        kind : Kind
            What they hold.

        Returns
        -------
        list of ImportedLayer
            In the order of `layers`.
        """
        return [layer for layer in self.layers if layer.tags.kind is kind]

    def main(self, kind: Kind | None = None) -> list[ImportedLayer]:
        """List the layers that belong together: one polarisation, track, burst or mosaic, and unfiltered if possible.

        Parameters
        ----------
        kind : Kind, optional
            What they hold; None is anything.

        Returns
        -------
        list of ImportedLayer
            In the order of `layers`.
        """
        return [layer for layer in (self.of(kind) if kind else self.layers) if not isinstance(layer, _SetApart)]

    @property
    def series(self) -> list[ImportedLayer]:
        """List the main SLCs, or else coherence maps, or else interferograms, or else all main layers.

        Returns
        -------
        list of ImportedLayer
            By date, or by time span.
        """
        layers = next(filter(None, map(self.main, SERIES_KINDS)), self.main())
        return sorted(layers, key=lambda layer: (layer.tags.dates, layer.tags.time_span or 0))

    def intensities_of(self, interferogram: ImportedLayer) -> list[ImportedLayer]:
        """Find the intensities or amplitudes of an interferogram's two dates, on its grid.

        Parameters
        ----------
        interferogram : ImportedLayer
            One of `layers`.

        Returns
        -------
        list of ImportedLayer
            The reference's and the secondary's; empty unless the product has both.
        """
        tags, grid = interferogram.tags, open_raster(interferogram.path, "interferogram").grid
        for kind in (Kind.INTENSITY, Kind.AMPLITUDE):
            by_date: dict[object, ImportedLayer] = {
                layer.tags.date: layer
                for layer in reversed(self.of(kind))
                if layer.tags.date in tags.dates
                and all(
                    len({getattr(layer.tags, name), getattr(tags, name)} - {None}) < 2
                    for name in ("polarisation", "burst", "track")
                )
                and open_raster(layer.path, kind.words).grid == grid
            }
            if len(by_date) == 2:
                return [by_date[tags.reference_date], by_date[tags.secondary_date]]
        return []


def import_product(
    product: FilePath,
    folder: FilePath,
    polarisation: str | None = None,
    *,
    job: Job = Job(),
    names: str | None = None,
    mosaic: bool = True,
    tags: Mapping[str, object] | str | None = None,
) -> Imported:
    """Write a tagged VRT for each layer of a product. No file is ever replaced.

    Parameters
    ----------
    product : path
        A file, a folder or a ZIP. Files of a folder that cannot be read are left out, with a warning.
    folder : path
        For the VRTs, and for the contents of ZIPs.
    polarisation : str, optional
        One, several like "VV+VH", or "all". The default is VV, or else HH.
    job : Job
        For the log, progress and cancellation.
    names : str, optional
        Only files whose path in the product's folder contains this text are read. It may have * and ?.
    mosaic : bool
        Whether the geocoded bursts, frames or tiles of a date are joined.
    tags : mapping or str, optional
        Values that overrule the product's, like {"common_band": False} or "common_band=no; sensor=Envisat IS2".
        None, or an empty value, removes a tag.

    Returns
    -------
    Imported
        The layers.
    """
    source, overrides = Path(product).absolute(), parse_overrides(tags)
    with Unpacker(Path(folder).absolute()) as unpacker:
        findings = find_products(source, job.stage(0, 0.3), unpacker.unpack, names)
        present = polarisations_in(findings.products)
        wanted = choose_polarisations(source, findings.products, polarisation, job)
        entries = entries_of(findings.products, wanted)
        if len(entries) + sum(entry.kind is Kind.SLC for entry in entries) > MAX_LAYERS:
            raise InsarError(f"'{source.name}' holds over {MAX_LAYERS:,} layers. Import a part of it.")
        overrule(entries, overrides, job)
        wanted = [] if "polarisation" in overrides else wanted
        stem = Path(source.stem).stem if source.name.lower().endswith(".znap.zip") else source.stem
        prefix = re.sub(r"[^\w.+-]+", "_", stem)[:_MAX_PREFIX].strip("._") or "product"
        with VrtWriter(make_folder(folder), prefix) as writer:
            entries = _readable(entries, writer, findings, job.stage(0.3, 0.5))
            log_findings(findings, job)
            if mosaic:
                entries = join(entries, writer.open, job.stage(0.5, 0.95))
            entries, selection = _with_amplitudes(entries, select(entries, wanted))
            for entry in entries:
                history = [f"Imported from '{source.name}' ({findings.format})", entry.tags.history]
                entry.retag(processor=findings.format, history="; ".join(filter(None, history)))
            paths = _write(entries, writer, prefix, wanted != present[:1] and len(present) > 1, job.stage(0.95, 1))
    log_layers(findings.format, paths, selection, job)
    main = [ImportedLayer(paths[entry], entry.tags) for entry in entries if entry in selection.main]
    rest = [_SetApart(paths[entry], entry.tags) for entry in entries if entry not in selection.main]
    return Imported(findings.format, [*main, *rest])


def _readable(entries: list[Entry], writer: VrtWriter, findings: Findings, job: Job) -> list[Entry]:
    """Those whose pixels can be read. The others join the findings' problems, unless they are all that matters."""
    failed: dict[Entry, InsarError] = {}
    for number, entry in enumerate(entries):
        job.progress(number / len(entries))
        try:
            writer.open(entry.layer)
        except InsarError as error:
            failed[entry] = findings.problems[entry.file / str(number)] = error
    vital = [entry for entry in entries if entry.kind in SERIES_KINDS] or entries
    if all(entry in failed for entry in vital):
        raise failed[vital[0]]
    for entry in entries:
        entry.geometry = {kind: other for kind, other in entry.geometry.items() if other not in failed}
    return [entry for entry in entries if entry not in failed]


def _with_amplitudes(entries: list[Entry], selection: Selection) -> tuple[list[Entry], Selection]:
    """QGIS cannot draw an SLC, so each is followed by its amplitude."""
    result, main = [], set(selection.main)
    for entry in entries:
        result.append(entry)
        if entry.kind is Kind.SLC:
            layer = Layer(
                Derived("mod", (entry.layer.pixels,)), entry.layer.grid, replace(entry.tags, kind=Kind.AMPLITUDE)
            )
            result.append(replace(entry, layer=layer))
            main.update(result[-1:] if entry in main else [])
    return result, selection._replace(main=main)


def _write(entries: list[Entry], writer: VrtWriter, prefix: str, by_polarisation: bool, job: Job) -> dict[Entry, Path]:
    """Name each layer by its kind, its dates and whatever else tells it from the others of its kind."""
    values: dict[tuple[Kind, int], set[str]] = {}
    for entry in entries:
        for number, word in enumerate(_qualifiers(entry)):
            values.setdefault((entry.kind, number), set()).add(word)
    paths: dict[Entry, Path] = {}
    for entry in sorted(entries, key=lambda entry: entry.kind not in GEOMETRY):  # the others name these in their tags
        job.progress(len(paths) / len(entries))
        tags, kind = entry.tags, entry.kind
        words = [word for number, word in enumerate(_qualifiers(entry)) if len(values[kind, number]) > 1]
        words = list(filter(None, [tags.polarisation * by_polarisation if tags.polarisation else "", *words]))
        if tags.time_span and not tags.dates:
            words.append(f"{tags.time_span:02g} days")
        if words and not tags.title:
            name = "SLC" if kind is Kind.SLC else kind.words.capitalize()
            entry.retag(title=" ".join(filter(None, [name, " to ".join(map(str, tags.dates)), *words])))
        entry.retag(**{f"{link.value}_raster": str(paths[other]) for link, other in entry.geometry.items()})
        ending = re.sub(r"[^\w+-]+", "_", "_".join([*(f"{date:%Y%m%d}" for date in tags.dates), *words]))
        paths[entry] = writer.add(f"{prefix}_{kind.value}_{ending[:_MAX_PREFIX]}".rstrip("_"), entry.layer)
    return {entry: paths[entry] for entry in entries}


def _qualifiers(entry: Entry) -> tuple[str, ...]:
    tags = entry.tags
    track = f"track {tags.track}" if tags.track else ""
    place = "" if entry.kind in STATIC_KINDS or not entry.layer.grid.is_map else "geocoded"
    return entry.season, track, tags.burst or "", place, "filtered" * entry.is_filtered
