"""The provider's settings, and the job that an algorithm runs under them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from qgis.core import QgsSettings

from ..core.errors import InsarError
from ..ui.text import tr

if TYPE_CHECKING:
    from ..running.job import Job

THREADS, SCHEDULER = "INSAR_THREADS", "INSAR_DASK_SCHEDULER"


def add_settings(group: str, icon: Any) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # a standalone script may use the provider without the Processing plugin
        return
    ProcessingConfig.settingIcons[group] = icon
    ProcessingConfig.addSetting(Setting(group, THREADS, tr("Most threads to use (0 suits the computer)"), 0))
    ProcessingConfig.addSetting(
        Setting(group, SCHEDULER, tr("Dask scheduler address (empty runs on this computer)"), "")
    )
    for name in (THREADS, SCHEDULER):
        ProcessingConfig.settings[name].read()


def remove_settings() -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return
    for name in {THREADS, SCHEDULER} & set(ProcessingConfig.settings):
        ProcessingConfig.removeSetting(name)


def _setting(name: str) -> str:
    return str(QgsSettings().value(f"Processing/Configuration/{name}", "") or "").strip()


@contextmanager
def job_for(feedback: Any, warnings: list[str], uses_cluster: bool) -> Iterator[Job]:
    """A job that reports to Processing's feedback, and also collects its warnings."""

    from ..running.job import Job

    def warn(text: str) -> None:
        warnings.append(text)
        feedback.pushWarning(text)

    threads = _setting(THREADS) or "0"
    if not threads.isdecimal():
        raise InsarError(tr("The thread limit in the Processing options is '{}'. Set it to 0 or more.").format(threads))
    job = Job(
        feedback.pushInfo,
        warn,
        lambda done: feedback.setProgress(100 * done),
        feedback.isCanceled,
        int(threads) or None,
    )
    if uses_cluster and _setting(SCHEDULER):
        from ..workflows import cluster_job

        with cluster_job(_setting(SCHEDULER), job) as job:
            yield job
    else:
        yield job
