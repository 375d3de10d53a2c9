"""QGIS's batch dialog lists reports without the time that its own list demands, and so ends in an error."""

from __future__ import annotations

import time
from typing import Any


def allow_untimed_reports() -> None:
    results = _results_list()
    if results is not None:

        def add(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> None:
            type(results).addResult(results, icon, name, timestamp or time.localtime(), result)

        results.addResult = add


def restore_results_list() -> None:
    results = _results_list()
    if results is not None:
        vars(results).pop("addResult", None)


def _results_list() -> Any:
    try:
        from processing.core.ProcessingResults import resultsList
    except ImportError:
        return None
    return resultsList
