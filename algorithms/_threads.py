"""Running Python safely on QGIS's worker threads."""

from __future__ import annotations

import ctypes
import threading


def keep_thread_state() -> None:
    """Keep Python's record of this thread for as long as the thread lives.

    QGIS reuses its workers, and Python makes and frees a record for each task. pybind11, on which SciPy and Matplotlib
    are built, remembers the one under which it was first imported, and so would abort QGIS in a later task.
    """
    if threading.current_thread() is not threading.main_thread():
        ctypes.pythonapi.PyGILState_Ensure()  # a claim that is never released; the lock is already held
