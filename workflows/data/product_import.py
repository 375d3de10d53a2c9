"""Opening a SAR product as tagged VRTs, without copying its pixels."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InsarError
from ...products.pixels import Derived
from ...products.product import GEOMETRY, Layer, Product
from ...products.recognition import read_products
from ...products.vrt import VrtWriter
from ...rasters.destinations import make_folder
from ...rasters.source import FilePath
from ...rasters.tags import Kind, Tags
from ...running.job import Job

MAX_LAYERS = 10_000
_PREFERRED = ("VV", "HH", "VH", "HV")
_EXPECTED = {
    "baseline": "perpendicular baseline",
    "wavelength": "wavelength",
    "range_bandwidth": "range bandwidth",
    "incidence": "incidence angle",
    "slant_range": "slant range",
    "heading": "heading",
}
_LOGGED = 12


class ImportedLayer(NamedTuple):
    path: Path
    tags: Tags


class Imported(NamedTuple):
    format: str
    layers: list[ImportedLayer]  # by date, with the reference SLC first

    def of(self, kind: Kind) -> list[ImportedLayer]:
        return [layer for layer in self.layers if layer.tags.kind is kind]

    @property
    def series(self) -> list[ImportedLayer]:
        """The SLCs, or else the coherence maps, or else everything."""
        return sorted(self.of(Kind.SLC) or self.of(Kind.COHERENCE) or self.layers, key=lambda layer: layer.tags.dates)


def import_product(
    product: FilePath, folder: FilePath, polarisation: str | None = None, *, job: Job = Job()
) -> Imported:
    """Write a VRT for each layer of a product's file or folder. The default polarisation is VV, or else HH."""
    source = Path(product).absolute()
    name, products = read_products(source, job.stage(0, 0.5))
    wanted = _choose_polarisation(source, products, polarisation, job)
    folder = make_folder(folder)
    prefix = re.sub(r"[^\w.+-]+", "_", source.stem)[:60].strip("._") or "product"
    geometry_of = _with_geometry(products, wanted)
    if len(geometry_of) > MAX_LAYERS:
        raise InsarError(f"'{source.name}' holds over {MAX_LAYERS:,} layers. Import a part of it.")
    names = _file_names(list(geometry_of), prefix)

    layers = []
    with VrtWriter(folder, prefix) as writer:
        for done, (layer, geometry) in enumerate(geometry_of.items()):
            job.stage(0.5, 1).progress(done / len(geometry_of))
            links: dict[str, Any] = {
                f"{kind.value}_raster": str(folder / names[other]) for kind, other in geometry.items()
            }
            history = "; ".join(filter(None, [f"Imported from '{source.name}' ({name})", layer.tags.history]))
            tags = replace(layer.tags, processor=name, history=history, **links)
            writer.write(names[layer], replace(layer, tags=tags))
            layers.append(ImportedLayer(folder / names[layer], tags))
    imported = Imported(name, layers)
    _log(imported, [note for product in products for note in product.notes], job)
    return imported


def _choose_polarisation(source: Path, products: list[Product], typed: str | None, job: Job) -> str | None:
    present = {layer.tags.polarisation for product in products for layer in product.layers}
    found = [name for name in _PREFERRED if name in present]
    typed = (typed or "").strip().upper()
    if typed and found and typed not in found:
        raise InsarError(f"'{source.name}' has no {typed} polarisation. Choose one of: {', '.join(found)}.")
    if not typed and len(found) > 1:
        job.info(f"The product has {' and '.join(found)}; {found[0]} was taken.")
    return typed or next(iter(found), None)


def _with_geometry(products: list[Product], polarisation: str | None) -> dict[Layer, dict[Kind, Layer]]:
    """Each distinct layer in order, an amplitude for each SLC included, with the geometry layers that go with it."""
    found: dict[Layer, dict[Kind, Layer]] = {}
    first: dict[object, Layer] = {}  # several files of a product lead to the same pixels
    for product in sorted(products, key=lambda product: min(map(_order, product.layers), default=(2, []))):
        layers = [layer for layer in product.layers if layer.tags.polarisation in (None, polarisation)]
        layers = [first.setdefault(layer.pixels, layer) for layer in sorted(layers, key=_order)]
        geometry = {layer.tags.kind: layer for layer in layers if layer.tags.kind in GEOMETRY}
        for layer in layers:
            own = {kind: other for kind, other in geometry.items() if kind and layer.tags.kind not in GEOMETRY}
            found.setdefault(layer, own)
            if layer.tags.kind is Kind.SLC:
                amplitude = Layer(Derived("mod", (layer.pixels,)), layer.grid, replace(layer.tags, kind=Kind.AMPLITUDE))
                found.setdefault(amplitude, own)
    return found


def _order(layer: Layer) -> tuple[int, list[datetime.date]]:
    tags = layer.tags
    is_reference = tags.date is not None and tags.date == tags.reference_date
    return 0 if is_reference else 2 if tags.kind in GEOMETRY else 1, tags.dates


def _file_names(layers: list[Layer], prefix: str) -> dict[Layer, str]:
    used: Counter[str] = Counter()
    names = {}
    for layer in layers:
        stem = "_".join(
            [prefix, layer.tags.kind.value if layer.tags.kind else "", *(f"{date:%Y%m%d}" for date in layer.tags.dates)]
        )
        used[stem] += 1
        names[layer] = f"{stem}_{used[stem]}.vrt" if used[stem] > 1 else f"{stem}.vrt"
    return names


def _log(imported: Imported, notes: list[str], job: Job) -> None:
    counts = Counter(layer.tags.kind.words for layer in imported.layers if layer.tags.kind)
    job.info(
        f"Found in this {imported.format} product: "
        + ", ".join(f"{count} x {kind}" for kind, count in counts.items())
        + "."
    )
    series = imported.of(Kind.SLC) or imported.of(Kind.COHERENCE)
    for layer in series[:_LOGGED]:
        baseline = "" if layer.tags.baseline is None else f", baseline {layer.tags.baseline:.2f} m"
        job.info(f"{layer.path.name}: {' to '.join(map(str, layer.tags.dates)) or 'no date'}{baseline}.")
    if series:
        tags = series[0].tags
        known = [
            f"{label} {getattr(tags, key):g}"
            for key, label in _EXPECTED.items()
            if key != "baseline" and getattr(tags, key) is not None
        ]
        job.info(", ".join([f"Sensor: {tags.sensor or 'unknown'}", *known]) + " (m, MHz and degrees).")
        missing = [
            label for key, label in _EXPECTED.items() if any(getattr(layer.tags, key) is None for layer in series)
        ]
        missing += ["date"] * any(not layer.tags.dates for layer in series)
        if missing:
            job.info(f"Missing from the product: {', '.join(missing)}. Later steps ask for what they need.")
    for note in dict.fromkeys(notes):
        job.info(note)
    if any(layer.tags.estimator == "phase_filtered" for layer in imported.of(Kind.COHERENCE)):
        job.warn(
            "Coherence here comes from filtered phase. It reads high, and suits neither "
            "bias correction nor decomposition."
        )
    if any(layer.tags.bias_correction == "snap" for layer in imported.of(Kind.COHERENCE)):
        job.info("SNAP has already corrected this coherence's bias, so it is not corrected again.")
