"""The parameters and outputs that coherence from SLCs and from an interferogram share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..parameters import band, extent, raster, raster_output

if TYPE_CHECKING:
    from ..values import Values


def pair_parameters() -> list[Any]:
    return [
        raster(
            "PHASE",
            tr("Phase to remove (radians)"),
            tr("A known phase, such as flat-earth and topographic, to subtract from reference x conj(secondary)."),
            optional=True,
            advanced=True,
        ),
        band("PHASE", tr("Phase band")),
        raster(
            "DEM",
            tr("DEM"),
            tr(
                "Removes topographic fringes, which lower coherence in hills: on any map grid for geocoded images, "
                "or on the same radar grid. No baseline is needed, and a flattened pair is left alone."
            ),
            optional=True,
            holds="height",
        ),
        extent(),
        raster_output("OUTPUT", tr("Coherence"), tr("From 0 to 1.")),
        raster_output(
            "OUTPUT_LOOKS", tr("Independent looks"), tr("How many independent samples each raw estimate rests on.")
        ),
        raster_output(
            "OUTPUT_PHASE",
            tr("Phase"),
            tr("The averaged phase in radians, with its local fringes but without the given or the DEM's phase."),
        ),
        raster_output("OUTPUT_INTENSITY", tr("Intensity"), tr("The mean power of both images, with speckle averaged.")),
    ]


def pair_options(values: Values) -> dict[str, Any]:
    """The keyword arguments of both workflows."""
    return {
        **{name.lower(): values.raster(name) for name in ("PHASE", "DEM")},
        **{name.lower(): values.output(name) for name in ("OUTPUT_LOOKS", "OUTPUT_PHASE", "OUTPUT_INTENSITY")},
        "extent": values.extent("EXTENT"),
    }
