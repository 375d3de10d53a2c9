"""Styling a run's results, putting their map into the report, and having Processing load them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..running.job import Job
from ..ui.loading import Arrival, load_on_completion
from ..ui.text import tr
from .values import Values

if TYPE_CHECKING:
    from ..ui.styles import Style

_MAX_LOADED = 2000  # QGIS itself grows slow with more layers


def style_outputs(values: Values, job: Job) -> None:
    context = values.context
    in_model = context.expressionContext().indexOfScope("algorithm_inputs") >= 0
    results = Arrival(context)
    for name, path in values.destinations.items():
        if path and values.algorithm.parameterDefinition(name).type() == "rasterDestination":
            style = _saved_style(path, values.style_source if name == "OUTPUT" else None, job)
            view = _view(path, style) if context.willLoadLayerOnCompletion(path) else None
            # A model's author names its outputs.
            results.expect(path, None if in_model else style.name, style, view)

    wanted = [path for path, load in values.folder_layers if load and not in_model and context.project() is not None]
    if len(wanted) > _MAX_LOADED:
        notice = tr("Only {:,} of the {:,} layers are added to the project. Give the tools their folder instead.")
        job.warn(notice.format(_MAX_LOADED, len(wanted)))
    loaded, folder = set(wanted[:_MAX_LOADED]), Arrival(context, _group_name(values))
    for path, _ in values.folder_layers:
        style = _saved_style(path, None, job)
        if style.name and path in loaded:
            load_on_completion(context, path, style.name)
            folder.expect(path, style.name, style, _view(path, style))
    _add_map(values)


def _saved_style(path: str, like: str | None, job: Job) -> Style:
    from ..ui.styles import style_of

    style = style_of(path, like)
    taken = style.save(path)
    if taken:
        job.info(
            tr(
                "The style of '{}' was not saved as {}: that name belongs to another file or dataset. "
                "The layer is styled when this tool loads it, but not when it is opened by hand."
            ).format(Path(path).name, " and ".join(f"'{sidecar.name}'" for sidecar in taken))
        )
    return style


def _view(path: str, style: Style) -> str | None:
    from ..ui._views import write_view

    view = write_view(path) if style.tags.step != (1, 1) or style.tags.subset else None
    if view:
        style.save(view)
    return view


def _group_name(values: Values) -> str:
    """The product's name, else the output folder's, else the tool's."""
    if values.algorithm.name() == "import":
        return Path(values.text("INPUT") or values.text("FOLDER")).stem
    folder = Path(values.output("OUTPUT") or "OUTPUT").name
    return str(values.algorithm.displayName()) if folder == "OUTPUT" else folder  # a temporary folder


def _add_map(values: Values) -> None:
    """Show the first raster that was made or, for a tool that makes none, the one that it judged."""
    from ..ui.reports.page import add_map

    report, algorithm = values.output("OUTPUT_REPORT"), values.algorithm
    if not report or not Path(report).is_file():
        return
    made = [
        path
        for name, path in values.destinations.items()
        if path and algorithm.parameterDefinition(name).type() == "rasterDestination"
    ]
    made += [path for path, _ in values.folder_layers]
    if made:
        add_map(report, made[0])
    elif algorithm.parameterDefinition("INPUT") is not None:
        add_map(report, values.raster("INPUT"))
