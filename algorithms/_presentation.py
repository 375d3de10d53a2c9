"""Styling a run's results, and having Processing load them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..running.job import Job
from ..ui.loading import load_on_completion, style_on_load
from ..ui.text import tr
from .values import Values

if TYPE_CHECKING:
    from ..ui.styles import Style


def style_outputs(values: Values, job: Job) -> None:
    in_model = values.context.expressionContext().indexOfScope("algorithm_inputs") >= 0
    for name, path in values.destinations.items():
        if path and values.algorithm.parameterDefinition(name).type() == "rasterDestination":
            style = _saved_style(path, values.style_source, job)
            # A model's author names its outputs.
            style_on_load(values.context, path, None if in_model else style.name, style)
    for path, load in values.folder_layers:
        style = _saved_style(path, None, job)
        if style.name and load and not in_model:
            load_on_completion(values.context, path, style.name)
            style_on_load(values.context, path, style.name, style)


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
