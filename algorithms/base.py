"""What every algorithm shares: identity, error messages, output checks and styling."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterNumber,
)

from ..core.errors import InsarError, check_range
from ..core.packages import install_advice, is_installed
from ..rasters.destinations import check_destinations
from ..running.job import Job
from ..ui.icons import icon, icon_path
from ..ui.loading import load_on_completion, style_on_load
from ..ui.text import tr
from .settings import job_for
from .values import Values

_MAX_LOADED = 40
GROUPS = {
    "data": tr("Data"),
    "coherence": tr("Coherence"),
    "time": tr("Time series"),
    "snow": tr("Snow"),
    "deformation": tr("Deformation"),
    "elevation": tr("Elevation"),
}


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses set the constants and write `declare` and `execute`."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]  # a key of GROUPS, and the icon's name
    KEYWORDS: ClassVar[str]  # comma-separated search tags
    HELP: ClassVar[str]  # plain text; a blank line starts a paragraph
    USES_CLUSTER: ClassVar[bool] = True  # False keeps it on this machine even when a scheduler is set
    NEEDS: ClassVar[tuple[str, ...]] = ()  # import names of optional packages

    def declare(self) -> list[Any]:
        """The parameters, inputs first, and any further outputs such as numbers."""
        raise NotImplementedError

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        """Call the workflow, importing it here to keep start-up quick. Returns the further outputs."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return GROUPS[self.GROUP]

    def tags(self) -> list[str]:
        return ["insar", "sar", "radar", *(word.strip() for word in self.KEYWORDS.split(","))]

    def icon(self) -> Any:
        return icon(self.GROUP)

    def svgIconPath(self) -> str:
        return icon_path(self.GROUP)

    def shortDescription(self) -> str:
        return escape(self.HELP.partition(". ")[0].partition("\n")[0].rstrip(".") + ".", quote=False)

    def shortHelpString(self) -> str:
        return escape(self.HELP, quote=False).replace("\n\n", "\n")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for item in self.declare():
            if isinstance(item, QgsProcessingOutputDefinition):
                self.addOutput(item)
            else:
                self.addParameter(item)

    def canExecute(self) -> tuple[bool, str]:
        advice = " ".join(install_advice(package) for package in self.NEEDS if not is_installed(package))
        return not advice, advice

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            # Files are left to the workflow: it opens more than QGIS does, and says why when it cannot.
            if definition.type() in ("raster", "multilayer", "file", "vector") and value:
                continue
            if not definition.checkValueIsAcceptable(value, context):
                return False, _refusal(definition, value)
        return True, ""

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        values = Values(self, parameters, context)
        try:
            can_run, advice = self.canExecute()
            if not can_run:
                raise InsarError(advice)
            self._settle_destinations(values)
            with job_for(feedback, values.warnings, self.USES_CLUSTER) as job:
                results = self.execute(values, job)
            self._style_outputs(values, job)
        except InsarError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(
                tr(
                    "The computer ran out of memory. Close other programs, or lower the "
                    "thread limit in the Processing options."
                )
            ) from None
        except OSError as error:
            raise QgsProcessingException(
                tr("A file cannot be read or written: {}. Check its path, permissions and the free space.").format(
                    error
                )
            ) from None
        # NaN is not valid in the JSON that qgis_process prints.
        return {**values.destinations, **{name: value if value == value else None for name, value in results.items()}}

    def _settle_destinations(self, values: Values) -> None:
        """Fix each output's path once, since a temporary one is new at every request, and check them all."""
        files = []
        for definition in self.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            given = values.parameters.get(name)
            if not given:
                continue
            if kind == "sink":  # opened only once there are results, but checked now if it is a file
                target = str(given.sink.staticValue() if hasattr(given, "sink") else given)
                files += [target] * Path(target).is_absolute()
                continue
            getter = self.parameterAsOutputLayer if kind == "rasterDestination" else self.parameterAsFileOutput
            values.destinations[name] = getter(values.parameters, name, values.context)
            if kind != "folderDestination":
                files.append(values.destinations[name])
        if self.parameterDefinition("OUTPUT") and not values.destinations.get("OUTPUT"):
            raise InsarError(tr("No output was given. Set OUTPUT to a path or to TEMPORARY_OUTPUT."))
        for definition in self.parameterDefinitions():
            if definition.type() in ("raster", "multilayer"):
                values.rasters(definition.name())
            elif definition.type() in ("source", "vector", "file") and isinstance(
                values.parameters.get(definition.name()), str
            ):
                values.input_paths.append(values.parameters[definition.name()])
        check_destinations(files, values.input_paths)

    def _style_outputs(self, values: Values, job: Job) -> None:
        from ..ui.styles import write_style

        in_model = values.context.expressionContext().indexOfScope("algorithm_inputs") >= 0
        for name, path in values.destinations.items():
            if self.parameterDefinition(name).type() == "rasterDestination":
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


def _refusal(definition: Any, value: Any) -> str:
    label = f"'{definition.description()}' ({definition.name()})"
    if value is None or value == "":
        return tr("{} is needed. Give it a value.").format(label)
    if isinstance(definition, QgsProcessingParameterNumber):
        try:
            check_range(label, float(value), definition.minimum(), definition.maximum())
        except InsarError as error:
            return str(error)
        except (TypeError, ValueError):
            return tr("{} is '{}'. Give a number, with a point for decimals.").format(label, value)
    if definition.type() == "enum":
        options = ", ".join(f"{index} ({text})" for index, text in enumerate(definition.options()))
        return tr("{} is '{}'. Give one of: {}.").format(label, value, options)
    return tr("{} cannot take the value '{}'. Check that it exists and is of the right type.").format(label, value)
