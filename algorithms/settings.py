"""The provider's settings, and the job that an algorithm runs under them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..rasters.job import Job


@contextmanager
def job_for(feedback: Any) -> Iterator[Job]:
    yield Job(
        info=feedback.pushInfo,
        warn=feedback.pushWarning,
        on_progress=lambda fraction: feedback.setProgress(100 * fraction),
        is_cancelled=feedback.isCanceled,
    )
