"""The user's choices for estimating coherence, with their defaults and limits."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InsarError, check_method, check_range
from ..estimator_limits import MAX_STEP, MAX_WINDOW, METHODS

DEFAULT_WINDOWS = {"boxcar": 11, "idan": 11, "adaptive": 21}
MAX_SEARCH = 51  # IDAN and adaptive visit every pixel of the window, so their cost grows with its area


@dataclass(frozen=True)
class EstimatorSettings:
    """The choices for estimating coherence. Sizes are in input pixels. Range is columns and azimuth is rows.

    Attributes
    ----------
    method
        "boxcar", "idan" or "adaptive".
    window_range, window_azimuth
        The window's sides; None is the method's default.
    step_range, step_azimuth
        Input pixels per output pixel.
    remove_fringes
        Whether to model the local phase and remove it before summing.
    correct_bias
        Whether to remove the bias of a finite number of looks.
    max_samples
        IDAN's largest region; None is half the window.
    """

    method: str = "adaptive"
    window_range: int | None = None
    window_azimuth: int | None = None
    step_range: int = 1
    step_azimuth: int = 1
    remove_fringes: bool = True
    correct_bias: bool = True
    max_samples: int | None = None

    def __post_init__(self) -> None:
        check_method(self.method, METHODS)
        for axis, side, every in zip(("azimuth", "range"), self.window, self.step):
            check_range(f"The {axis} step", every, 1, MAX_STEP, "pixels")
            search = {"boxcar": MAX_WINDOW, "idan": MAX_SEARCH, "adaptive": MAX_SEARCH * every}[self.method]
            check_range(f"The {axis} window for {self.method}", side, 1, min(search, MAX_WINDOW), "pixels")
        if self.window == (1, 1):
            raise InsarError("A 1 x 1 window always gives coherence 1. Choose a larger one, such as 11 x 11.")
        check_range("IDAN's largest region", self.region_size, 2, MAX_WINDOW**2, "pixels")

    @property
    def window(self) -> tuple[int, int]:
        """(rows, columns)"""
        default = DEFAULT_WINDOWS[self.method]
        rows, columns = (
            max(default, min(every, MAX_SEARCH)) if typed is None else typed
            for typed, every in zip((self.window_azimuth, self.window_range), self.step)
        )
        return rows, columns

    @property
    def step(self) -> tuple[int, int]:
        """(rows, columns)"""
        return self.step_azimuth, self.step_range

    @property
    def region_size(self) -> int:
        """IDAN's largest region, in pixels."""
        rows, columns = self.window
        return max(rows * columns // 2, 2) if self.max_samples is None else self.max_samples

    @property
    def summary(self) -> str:
        """The settings in words, for the log and the history."""
        rows, columns = self.window
        parts = [f"{self.method} estimator", f"{columns} x {rows} window (range x azimuth)"]
        parts += [f"{self.step_range} x {self.step_azimuth} step"] * (self.step != (1, 1))
        parts += ["local fringes removed"] * self.remove_fringes
        return ", ".join([*parts, "bias corrected" if self.correct_bias else "bias not corrected"])
