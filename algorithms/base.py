"""What every algorithm shares: identity, error messages, output checks and styling."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterNumber,
)

from ..core.errors import InsarError, check_range
from ..core.packages import install_advice, is_installed
from ..ui.icons import icon, icon_path
from ..ui.text import tr
from .parameters import with_overrides
from .settings import job_for

if TYPE_CHECKING:
    from ..running.job import Job
    from .values import Values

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
        """Declare what the algorithm takes and gives.

        Returns
        -------
        list
            The parameters, inputs first, and any further outputs such as numbers.
        """
        raise NotImplementedError

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        """Call the workflow, importing it here to keep start-up quick.

        Parameters
        ----------
        values : Values
            What the user gave.
        job : Job
            Takes the log and the progress.

        Returns
        -------
        dict
            The further outputs, by name.
        """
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
        for item in with_overrides(self.declare()):
            if isinstance(item, QgsProcessingOutputDefinition):
                self.addOutput(item)
            else:
                self.addParameter(item)
        report = self.outputDefinition("OUTPUT_REPORT")
        if report is not None:  # the Results Viewer lists it under this name
            report.setDescription(tr("{}: report").format(self.TITLE))

    def helpUrl(self) -> str:
        from ..ui.manual._lookup import help_url

        return help_url(self.ID)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Leave the dialog to Processing, which calls this just before it makes one."""
        from ..ui._suggestions import open_on_fitting_layers

        open_on_fitting_layers(self)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Dialogs call this. An import into the default folder gets a subfolder for its product."""
        from ..ui._import_folders import with_own_folder

        return with_own_folder(parameters) if self.ID == "import" else parameters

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
        from ._destinations import settle_destinations
        from ._presentation import style_outputs
        from ._threads import keep_thread_state
        from .values import Values

        keep_thread_state()
        values = Values(self, parameters, context)
        try:
            can_run, advice = self.canExecute()
            if not can_run:
                raise InsarError(advice)
            settle_destinations(values)
            with job_for(feedback, values.warnings, self.USES_CLUSTER) as job:
                results = self.execute(values, job)
            style_outputs(values, job)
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
