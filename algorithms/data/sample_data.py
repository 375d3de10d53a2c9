"""Make sample data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputMultipleLayers, QgsProcessingOutputRasterLayer

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import folder_output, number, switch

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

_RASTERS = {
    "REFERENCE": ("reference", tr("Reference SLC")),
    "SECONDARY": ("secondary", tr("Secondary SLC")),
    "DEM": ("dem", tr("True height")),
    "DEFORMATION": ("deformation", tr("Subsidence bowl")),
}
_LISTS = {
    "STACK": ("stack/", tr("SLC stack")),
    "DEMS": ("dems/", tr("DEMs with errors")),
    "EVENT": ("event/", tr("Coherence maps up to and across a storm")),
}


class SampleData(Algorithm):
    """insar:sampledata."""

    ID = "sampledata"
    TITLE = tr("Make sample data")
    GROUP = "data"
    KEYWORDS = tr("simulate, example, demo, tutorial, test, synthetic")
    NEEDS = ("scipy",)
    USES_CLUSTER = False
    HELP = tr(
        "Simulates a small georeferenced landscape with known truth, for trying every tool without a download. "
        "It has hills, a lake and its river, forest, fields, roads, a town, snow and a subsidence bowl.\n\n"
        "The folder gets an SLC pair with its DEM, a stack with its baselines, a snowy pair, dry and wet "
        "backscatter, four DEMs with errors, polygons, a multilooked interferogram and an image in radar geometry. "
        "In event/ are 37 coherence maps, of which the last spans a storm, and in truth/ is what the tools should find."
    )

    def declare(self) -> list[Any]:
        return [
            number(
                "SIZE",
                tr("Size (pixels)"),
                tr("The side of the square scene, in 20 m pixels."),
                512,
                lowest=64,
                highest=2048,
                whole=True,
            ),
            number(
                "SEED",
                tr("Random seed"),
                tr("The same seed gives the same data."),
                0,
                lowest=0,
                highest=2**31 - 1,
                whole=True,
                advanced=True,
            ),
            switch(
                "TOPS",
                tr("TOPS spectrum drift"),
                tr("Sweep the azimuth spectrum along the rows, as in a Sentinel-1 burst."),
                False,
                advanced=True,
            ),
            folder_output(tr("Sample data folder"), tr("Earlier sample data in it are replaced, but no other file.")),
            *(QgsProcessingOutputRasterLayer(name, label) for name, (_, label) in _RASTERS.items()),
            *(QgsProcessingOutputMultipleLayers(name, label) for name, (_, label) in _LISTS.items()),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import make_sample_data

        paths = make_sample_data(
            values.output("OUTPUT"),
            values.number("SIZE"),
            values.number("SEED"),
            tops=values.switch("TOPS"),
            job=job,
        )
        for name, path in paths.items():
            values.add_layer(path, load=name in ("dem", "truth/land_cover"))
        results: dict[str, Any] = {output: str(paths[name]) for output, (name, _) in _RASTERS.items()}
        for output, (folder, _) in _LISTS.items():
            results[output] = [str(path) for name, path in paths.items() if name.startswith(folder)]
        return results
