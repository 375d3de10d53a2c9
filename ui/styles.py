"""A raster's QGIS style and layer metadata, written from its tags as .qml and .qmd files beside it.

They are written as text rather than a saved layer, so that no layer need be made on a worker thread.
"""

from __future__ import annotations

import datetime
import re
from html import escape
from pathlib import Path
from typing import NamedTuple

from ..rasters.raster import Raster, open_raster
from ..rasters.tags import Kind, Tags
from ..rasters.text_files import MEGABYTE, read_text
from ._colours import scale_of
from ._sidecars import has_namesake, own_sidecar, write_sidecar
from .legends import LEGENDS, Classes, Colour, Ramp


class Style(NamedTuple):
    """How a raster is shown.

    Attributes
    ----------
    tags : Tags
        The raster's tags.
    name : str or None
        Its layer's name.
    symbology, metadata : str or None
        The text of its .qml and .qmd files; None where the tags give none.
    """

    tags: Tags
    name: str | None
    symbology: str | None
    metadata: str | None

    def save(self, path: str) -> list[Path]:
        """Write the style beside a raster, but never over a file that is not ours.

        Parameters
        ----------
        path : str
            The raster.

        Returns
        -------
        list of Path
            The sidecars that could not be written, since their names are taken.
        """
        texts = {".qml": self.symbology, ".qmd": self.metadata}
        return [
            Path(path).with_suffix(suffix)
            for suffix, text in texts.items()
            if text and not write_sidecar(Path(path), suffix, text)
        ]


def layer_name(tags: Tags) -> str | None:
    """The name of a layer with these tags, such as "Coherence 2020-01-04 to 2020-01-16".

    Parameters
    ----------
    tags : Tags
        The raster's tags.

    Returns
    -------
    str or None
        None if the tags do not say what the raster is.
    """
    legend = LEGENDS.get(tags.kind) if tags.kind else None
    title = "SLC" if tags.kind is Kind.SLC else legend.title if legend else tags.kind and tags.kind.words.capitalize()
    return tags.title or (title and f"{title} {' to '.join(map(str, tags.dates))}".strip())


def style_of(path: str, like: str | None = None) -> Style:
    """The style that a raster's tags and values call for.

    Parameters
    ----------
    path : str
        One of our rasters.
    like : str, optional
        A raster whose saved style, if it has one, gives the colours.

    Returns
    -------
    Style
        Nothing is written yet.
    """
    raster = open_raster(path, "output")
    tags, name = raster.tags, layer_name(raster.tags)
    renderer = (like and _saved_renderer(Path(like))) or _renderer(raster)
    symbology = renderer and (
        '<qgis version="3.22.0" styleCategories="Symbology|Temporal">\n'
        f"{_temporal(tags)}\n<pipe>\n{renderer}\n</pipe>\n</qgis>\n"
    )
    metadata = tags.history and f'<qgis version="3.22.0">\n{_metadata(tags, name or "")}\n</qgis>\n'
    return Style(tags, name, symbology or None, metadata or None)


def write_style(path: str, like: str | None = None) -> str | None:
    """Write the style of one of our rasters beside it. Files of those names that are not ours are kept.

    Parameters
    ----------
    path, like : str
        As for `style_of`.

    Returns
    -------
    str or None
        Its layer's name.
    """
    style = style_of(path, like)
    style.save(path)
    return style.name


def _saved_renderer(raster: Path) -> str | None:
    style = raster.with_suffix(".qml")
    if not style.is_file() or (has_namesake(raster) and not own_sidecar(raster, ".qml")):
        return None
    found = re.search(r"<rasterrenderer.*</rasterrenderer>", read_text(style, 8 * MEGABYTE), re.DOTALL)
    return found[0] if found else None


def _renderer(raster: Raster) -> str | None:
    legend = LEGENDS.get(raster.tags.kind) if raster.tags.kind else None
    if isinstance(legend, Classes):
        return _paletted(legend)
    if isinstance(legend, Colour):
        return _three_bands()
    return _pseudocolour(legend, raster) if legend else None


def _text(text: str) -> str:
    return escape(re.sub(r"[\x00-\x08\x0b-\x1f]", " ", text))


def _paletted(legend: Classes) -> str:
    entries = "".join(
        f'<paletteEntry value="{value}" color="{colour}" alpha="255" label="{_text(label)}"/>'
        for value, colour, label in legend.entries
    )
    return (
        f'<rasterrenderer type="paletted" band="1" opacity="1"><colorPalette>{entries}</colorPalette></rasterrenderer>'
    )


def _three_bands() -> str:
    stretch = "<minValue>0</minValue><maxValue>1</maxValue><algorithm>StretchToMinimumMaximum</algorithm>"
    stretches = "".join(
        f"<{colour}ContrastEnhancement>{stretch}</{colour}ContrastEnhancement>" for colour in ("red", "green", "blue")
    )
    return (
        '<rasterrenderer type="multibandcolor" redBand="1" greenBand="2" blueBand="3" opacity="1">'
        f"{stretches}</rasterrenderer>"
    )


def _pseudocolour(ramp: Ramp, raster: Raster) -> str:
    scale = scale_of(ramp, raster)
    lowest, highest = scale.values[[0, -1]]
    items = "".join(
        f'<item value="{value:.9g}" color="{colour}" alpha="255" label="{_text(scale.label(value))}"/>'
        for value, colour in zip(scale.values, scale.colours)
    )
    ends = f'minimumLabel="{_text(scale.label(lowest))}" maximumLabel="{_text(scale.label(highest))}"'
    return (
        f'<rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="{lowest:.9g}" '
        f'classificationMax="{highest:.9g}"><rastershader><colorrampshader colorRampType="INTERPOLATED" '
        f'classificationMode="1" clip="0" minimumValue="{lowest:.9g}" maximumValue="{highest:.9g}">{items}'
        f'<rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" {ends}/>'
        "</colorrampshader></rastershader></rasterrenderer>"
    )


def _temporal(tags: Tags) -> str:
    if not tags.dates:
        return '<temporal enabled="0" mode="0" fetchMode="0"/>'
    start, end = tags.dates[0], max(tags.dates[-1], tags.dates[0] + datetime.timedelta(days=1))
    return (
        '<temporal enabled="1" mode="0" fetchMode="0"><fixedRange>'
        f"<start>{start}T00:00:00Z</start><end>{end}T00:00:00Z</end></fixedRange></temporal>"
    )


def _metadata(tags: Tags, name: str) -> str:
    steps = (tags.history or "").split("; ")
    history = "".join(f"<history>{_text(step)}</history>" for step in steps if step)
    abstract = "Made by InSAR Toolbox. " + " ".join(f"{step.rstrip('.')}." for step in steps if step)
    return f"<type>dataset</type><title>{_text(name)}</title><abstract>{_text(abstract)}</abstract>{history}"
