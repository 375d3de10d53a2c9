"""The provider's settings, and the job that an algorithm runs under them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..rasters.job import Job


@contextmanager
def job_for(feedback: Any, warnings: list[str]) -> Iterator[Job]:
    """A job that reports to Processing's feedback, and also collects its warnings."""

    def warn(text: str) -> None:
        warnings.append(text)
        feedback.pushWarning(text)

    yield Job(
        info=feedback.pushInfo,
        warn=warn,
        on_progress=lambda fraction: feedback.setProgress(100 * fraction),
        is_cancelled=feedback.isCanceled,
    )
