"""MintPy's stack of interferograms."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import first_date
from ..core.errors import InsarError
from ..rasters.tags import Kind
from .folders import child
from .hdf import Hdf, is_hdf
from .product import Product, pair_dates
from .roipac import grid_of, radar_tags

FORMAT = "MintPy"
_GEOMETRY = {
    "height": Kind.HEIGHT,
    "latitude": Kind.LATITUDE,
    "longitude": Kind.LONGITUDE,
    "incidenceAngle": Kind.INCIDENCE,
}


def read(path: Path) -> Product | None:
    if not is_hdf(path):
        return None
    file = Hdf(path)
    if not {"coherence", "date"} <= set(file.arrays("")):
        return None
    fields = file.attributes()
    grid = grid_of(fields)
    dates, baselines, keep = (file.values(name) for name in ("date", "bperp", "dropIfgram"))
    if file.shape("coherence") != [len(dates), *grid.shape]:
        raise InsarError(
            f"The coherence in '{path.name}' does not have the size that its attributes "
            f"give. Load the stack into MintPy again."
        )
    is_filtered = re.search(r"(filt_[^/]*|phsig)\.cor", fields.text("FILE_PATH"))
    tags = replace(radar_tags(fields, grid), estimator="phase_filtered" if is_filtered else None)
    product = Product(
        notes=["MintPy keeps whatever coherence its processor made; from ISCE2 that is usually of filtered phase."]
    )
    for number, (first, second) in enumerate(dates):
        if not keep.size or keep[number]:  # despite its name, true means keep
            pair = pair_dates([first_date(first), first_date(second)])
            baseline = float(baselines[number]) if baselines.size else None
            product.add(
                Kind.COHERENCE, file.pixels("coherence", "Float32", number + 1), grid, tags, **pair, baseline=baseline
            )
    geometry_file = child(path.parent, "geometryRadar.h5" if grid.transform is None else "geometryGeo.h5")
    if geometry_file:
        geometry = Hdf(geometry_file)
        for name, kind in _GEOMETRY.items():
            if geometry.shape(name) == list(grid.shape):
                product.add(kind, geometry.pixels(name, "Float32"), grid)
    return product
