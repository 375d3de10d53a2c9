"""The explorer's one background thread, so that the window never waits for a file."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import Cancelled, InsarError
from ...running.job import Job


class Worker(QObject):
    """Runs requests in turn. A new one cancels an unfinished one of the same key."""

    progressed = pyqtSignal(int)  # percent
    failed = pyqtSignal(str)
    idle = pyqtSignal()
    _finished = pyqtSignal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="insar-explorer")
        self._stops: dict[object, threading.Event] = {}
        self._percent = 0
        self._finished.connect(self._deliver)

    @property
    def is_busy(self) -> bool:
        return bool(self._stops)

    def request(self, key: object, work: Callable[[Job], Any], receive: Callable[[Any], None]) -> None:
        """`receive` gets the result on the main thread."""
        self.cancel(key)
        self._stops[key] = threading.Event()
        self._thread.submit(self._run, key, self._stops[key], work, receive)

    def cancel(self, key: object) -> None:
        if key in self._stops:
            self._stops.pop(key).set()

    def cancel_all(self) -> None:
        for key in list(self._stops):
            self.cancel(key)
        self.idle.emit()

    def close(self) -> None:
        self.cancel_all()
        self._thread.shutdown()

    def _run(self, key: object, stop: threading.Event, work: Callable[[Job], Any], receive: Any) -> None:
        try:
            outcome = partial(receive, work(Job(_ignore, _ignore, self._report, stop.is_set)))
        except Cancelled:
            return
        except InsarError as error:
            outcome = partial(self.failed.emit, str(error))
        except Exception as error:  # or the executor would swallow it
            outcome = partial(_raise, error)
        self._finished.emit(key, stop, outcome)

    def _report(self, share: float) -> None:
        if int(100 * share) != self._percent:
            self._percent = int(100 * share)
            self.progressed.emit(self._percent)

    def _deliver(self, key: object, stop: threading.Event, outcome: Callable[[], None]) -> None:
        if not stop.is_set():
            del self._stops[key]
            if not self._stops:
                self.idle.emit()
            outcome()


def _ignore(text: str) -> None:
    """Notices on how each map is stored would bury the one line that the dock has."""


def _raise(error: Exception) -> None:
    raise error
