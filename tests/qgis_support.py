"""Running algorithms in the real QGIS."""

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.lines.append(text)
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.lines.append(text)


class Results(dict):
    log = ""
    warnings = ""


def plain(value):
    if isinstance(value, list):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def run_algorithm(algorithm, feedback=None, context=None, **parameters):
    import processing

    feedback = feedback or Feedback()
    identifier = algorithm if ":" in algorithm else f"insar:{algorithm}"
    parameters = {name: plain(value) for name, value in parameters.items()}
    results = Results(
        processing.run(identifier, parameters, feedback=feedback, context=context or QgsProcessingContext())
    )
    results.log, results.warnings = "\n".join(feedback.lines), "\n".join(feedback.warnings)
    return results
