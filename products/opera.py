"""OPERA CSLC-S1: one geocoded Sentinel-1 burst."""

from __future__ import annotations

from pathlib import Path

from ..core.dates import first_date
from ..rasters.tags import Kind, Tags
from .hdf import SUFFIXES, Hdf
from .product import Product, polarisation_in, with_sensor

FORMAT = "OPERA CSLC"


def read(path: Path) -> Product | None:
    if path.suffix.lower() not in SUFFIXES:
        return None
    file = Hdf(path)
    polarisations = [name for name in file.arrays("data") if polarisation_in(name) == name]
    if not polarisations:
        return None
    fields = file.fields("data", "identification", "metadata/processing_information/input_burst_metadata")
    tags = Tags(
        date=first_date(fields.text("zero_doppler_start_time", "sensing_start")), wavelength=fields.number("wavelength")
    )
    tags = with_sensor(tags, "Sentinel-1", fields.text("burst_id") or path.name.replace("_", " "))
    product = Product()
    for name in polarisations:
        grid = file.grid(f"data/{name}", "data/x_coordinates", "data/y_coordinates", fields.needed("projection"))
        product.add(Kind.SLC, file.pixels(f"data/{name}", "CFloat32"), grid, tags, polarisation=name)
    return product
