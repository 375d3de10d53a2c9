"""The coherence estimator's parameters, shared by the pair and stack algorithms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...core.estimator_limits import MAX_STEP, MAX_WINDOW, METHODS
from ...ui.text import tr
from ..parameters import choice, number, switch

if TYPE_CHECKING:
    from ...core.coherence.estimator_settings import EstimatorSettings
    from ..values import Values


def estimator_parameters() -> list[Any]:
    window_help = tr(
        "Size in input pixels of the neighbourhood along {}. Empty means 21 for the adaptive method and 11 for "
        "the others. Larger windows give less noise and less detail."
    )
    step_help = tr(
        "One output pixel is made for this many input pixels along {} (multilooking). A step of 4 in range "
        "gives Sentinel-1 nearly square pixels, and is faster."
    )
    along = {"RANGE": tr("range (columns)"), "AZIMUTH": tr("azimuth (rows)")}
    windows = {"RANGE": tr("Range window (pixels)"), "AZIMUTH": tr("Azimuth window (pixels)")}
    steps = {"RANGE": tr("Range step (pixels)"), "AZIMUTH": tr("Azimuth step (pixels)")}
    return [
        choice(
            "METHOD",
            tr("Method"),
            tr(
                "Adaptive keeps edges and point targets, and needs no tuning. Boxcar is the usual rectangular "
                "window. IDAN grows a region of similar amplitude around each pixel."
            ),
            [tr("Boxcar"), tr("IDAN"), tr("Adaptive")],
            2,
        ),
        *(
            number(
                f"WINDOW_{axis}",
                label,
                window_help.format(along[axis]),
                lowest=1,
                highest=MAX_WINDOW,
                whole=True,
                advanced=True,
            )
            for axis, label in windows.items()
        ),
        *(
            number(
                f"STEP_{axis}",
                label,
                step_help.format(along[axis]),
                1,
                lowest=1,
                highest=MAX_STEP,
                whole=True,
            )
            for axis, label in steps.items()
        ),
        switch(
            "REMOVE_FRINGES",
            tr("Remove local fringes"),
            tr("Fringes inside the window lower coherence. They are removed where they stand out from noise."),
            True,
            advanced=True,
        ),
        switch(
            "CORRECT_BIAS",
            tr("Correct bias"),
            tr("Raw coherence reads high where it is low. The correction uses independent looks measured on the data."),
            True,
            advanced=True,
        ),
        number(
            "MAX_SAMPLES",
            tr("Largest IDAN region (pixels)"),
            tr("IDAN stops growing a region at this many pixels. Empty means half the window."),
            lowest=2,
            highest=MAX_WINDOW**2,
            whole=True,
            advanced=True,
        ),
    ]


def estimator_settings(values: Values) -> EstimatorSettings:
    from ...core.coherence.estimator_settings import EstimatorSettings

    numbers = ("WINDOW_RANGE", "WINDOW_AZIMUTH", "STEP_RANGE", "STEP_AZIMUTH", "MAX_SAMPLES")
    return EstimatorSettings(
        method=values.choice("METHOD", METHODS),
        remove_fringes=values.switch("REMOVE_FRINGES"),
        correct_bias=values.switch("CORRECT_BIAS"),
        **{name.lower(): values.number(name) for name in numbers},
    )
