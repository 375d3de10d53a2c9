"""How a workflow talks to its caller: log, progress, cancellation and where tiles run."""

from __future__ import annotations

import logging
import re
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Callable

from ..core.errors import Cancelled

_LOG = logging.getLogger("insar_toolbox")


@dataclass(frozen=True)
class Job:
    """How a workflow talks to its caller, and where its tiles run.

    Attributes
    ----------
    info, warn
        Take a line for the log. A warning is a caveat that changes how the result should be read.
    on_progress
        Takes the share done, from 0 to 1.
    is_cancelled
        Is asked often; once it is true, the workflow raises `Cancelled`.
    threads
        Tiles at work at once. None suits the machine.
    executor
        Where tiles run. None runs them in threads.
    tile_size
        In pixels a side. None lets each workflow choose; results do not depend on it.
    """

    info: Callable[[str], None] = _LOG.info
    warn: Callable[[str], None] = _LOG.warning
    on_progress: Callable[[float], None] = lambda fraction: None
    is_cancelled: Callable[[], bool] = lambda: False
    threads: int | None = None
    executor: Executor | None = None
    tile_size: int | None = None

    def check_cancelled(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def progress(self, fraction: float) -> None:
        """Report progress from 0 to 1, and stop if the user has cancelled."""
        self.on_progress(fraction)
        self.check_cancelled()

    def stage(self, start: float, end: float) -> Job:
        """This job for one step of the work, whose progress covers `start` to `end`."""
        return replace(self, on_progress=lambda done: self.on_progress(start + done * (end - start)))

    def once_per_notice(self) -> Job:
        """This job for many layers alike: a message that differs from an earlier one only in a name is not repeated."""
        return replace(self, info=_once(self.info), warn=_once(self.warn))


def _once(report: Callable[[str], None]) -> Callable[[str], None]:
    counts: Counter[str] = Counter()

    def report_once(text: str) -> None:
        notice = re.sub(r"(?<!\w)'.*?'(?!\w)|[\d,]+ pixels", "", text)
        counts[notice] += 1
        if counts[notice] == 1:
            report(text)

    return report_once
