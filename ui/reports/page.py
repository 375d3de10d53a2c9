"""Self-contained HTML reports. Every string is escaped here, so callers pass plain text."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from itertools import takewhile
from pathlib import Path
from typing import Any, Callable

from ...core.packages import install_advice
from ...rasters.destinations import write_text
from ...rasters.source import FilePath, RasterLike
from ...rasters.text_files import MEGABYTE, read_text

# The Okabe-Ito colours, which colour-blind readers can tell apart.
SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")

_CSS = """
body { font: 15px/1.5 sans-serif; color: #222; background: #fff; max-width: 54em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 1.8em }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .3em .8em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child, .facts td { text-align: left }
thead th { border-bottom: 2px solid #888; vertical-align: bottom }
figure { margin: 1em 0 } img { max-width: 100% } figcaption, footer { color: #555; font-size: .9em }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .5em 1em }
footer { margin-top: 3em }
.map img { border: 1px solid #bbb }
.map img, .key { display: inline-block; vertical-align: top; margin: 0 1em .4em 0 }
.key i { display: inline-block; width: 1em; height: 1em; margin-right: .5em; border: 1px solid #888 }
.key b { display: block; width: 1.2em; height: 7em; border: 1px solid #888 }
"""
_MAP_PLACE = "<!-- map -->"
_LARGEST_REPORT = 256 * MEGABYTE


class Report:
    """A page that is built from the top down.

    Parameters
    ----------
    title : str
        Its heading.
    """

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        """Start a section.

        Parameters
        ----------
        text : str
            Its title.
        """
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Add a paragraph.

        Parameters
        ----------
        text : str
            Plain text.
        """
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        """Add a paragraph that stands out.

        Parameters
        ----------
        text : str
            Plain text.
        """
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Add a list of names and values.

        Parameters
        ----------
        facts : iterable of (str, str)
            One line each.
        """
        rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in facts)
        self._parts.append(f'<table class="facts">{rows}</table>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Add a table.

        Parameters
        ----------
        header : sequence of str
            The columns' titles.
        rows : iterable of sequences of str
            The cells.
        """
        body = "\n".join(_row("td", row) for row in rows)
        self._parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")

    def chart(self, caption: str, draw: Callable[[Any], None], height: float = 3.6) -> None:
        """Add a chart or, without Matplotlib, a line that says how to get it.

        Parameters
        ----------
        caption : str
            Stands below it.
        draw : callable
            Draws on the Matplotlib axes that it is given. It passes users' text through `chart_text`.
        height : float
            In inches; the width is 8.
        """
        try:
            # No pyplot: it keeps global state and is not safe on a worker thread.
            from matplotlib.figure import Figure

            from ._lettering import Canvas
        except ImportError:
            self.paragraph(f"A chart is left out: {caption} {install_advice('matplotlib')}")
            return
        figure = Figure(figsize=(8, height), dpi=110, constrained_layout=True)
        canvas, axes = Canvas(figure), figure.add_subplot()
        axes.set_prop_cycle(color=SERIES_COLOURS)
        for side in ("top", "right"):
            axes.spines[side].set_visible(False)
        draw(axes)
        picture = io.BytesIO()
        canvas.print_png(picture)
        data = base64.b64encode(picture.getvalue()).decode("ascii")
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def write(self, path: FilePath) -> None:
        """Save the page.

        Parameters
        ----------
        path : path
            An HTML file.
        """
        # The map follows the warnings and the summary.
        is_summary = (part.startswith(("<p", '<table class="facts"')) for part in self._parts)
        place = sum(takewhile(bool, is_summary))
        body = "\n".join([*self._parts[:place], _MAP_PLACE, *self._parts[place:]])
        write_text(
            path,
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{self._title}</title>'
            f"<style>{_CSS}</style></head>\n<body><h1>{self._title}</h1>\n{body}\n"
            "<footer>Made by InSAR Toolbox.</footer></body></html>\n",
        )


def add_map(path: FilePath, raster: RasterLike) -> None:
    """Put a map with its legend into a report that has been written.

    Parameters
    ----------
    path : path
        The report.
    raster : path or Source
        What to show, in the colours of its kind.
    """
    from ._map import map_figure

    write_text(path, read_text(Path(path), _LARGEST_REPORT).replace(_MAP_PLACE, map_figure(raster), 1))


def chart_text(text: str) -> str:
    """Make text safe for Matplotlib, where "$" would start a formula and "_" would hide a legend entry.

    Parameters
    ----------
    text : str
        A user's text.

    Returns
    -------
    str
        What draws as that text.
    """
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def number(value: float | None, pattern: str = ".3g", unit: str = "") -> str:
    """Format a table cell.

    Parameters
    ----------
    value : float or None
        The number.
    pattern : str
        Its format.
    unit : str
        Follows it.

    Returns
    -------
    str
        A dash for None and NaN.
    """
    if value is None or value != value:
        return "\N{EN DASH}"
    return f"{value:{pattern}} {unit}".strip()


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
