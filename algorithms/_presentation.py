"""Styling a run's results, and having Processing load them."""

from __future__ import annotations

from ..running.job import Job
from ..ui.loading import load_on_completion, style_on_load
from ..ui.text import tr
from .values import Values

_MAX_LOADED = 40


def style_outputs(values: Values, job: Job) -> None:
    from ..ui.styles import write_style

    in_model = values.context.expressionContext().indexOfScope("algorithm_inputs") >= 0
    for name, path in values.destinations.items():
        if values.algorithm.parameterDefinition(name).type() == "rasterDestination":
            title = write_style(path, values.style_source)
            # A model's author names its outputs.
            style_on_load(values.context, path, None if in_model else title)
    wanted = [] if in_model else [path for path, load in values.folder_layers if load]
    if len(wanted) > _MAX_LOADED:
        job.info(
            tr("Only the first {} layers are added to the project; the rest are in the folder.").format(_MAX_LOADED)
        )
    for path, _ in values.folder_layers:
        title = write_style(path)
        if title and path in wanted[:_MAX_LOADED]:
            load_on_completion(values.context, path, title)
            style_on_load(values.context, path, title)
