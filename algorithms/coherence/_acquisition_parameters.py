"""The decomposition's parameters, shared by the pair and stack algorithms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...core.estimator_limits import MAX_WINDOW
from ...core.sensors import SENSORS
from ...ui.text import tr
from ..parameters import choice, number, raster, switch

if TYPE_CHECKING:
    from ...workflows.coherence._acquisition import Acquisition
    from ..values import Values

SENSOR_NAMES = [sensor.name for sensor in SENSORS]


def sensor_parameter(help_text: str, first_option: str) -> Any:
    return choice("SENSOR", tr("Sensor"), help_text, [first_option, *SENSOR_NAMES])


def chosen_sensor(values: Values) -> str | None:
    return values.choice("SENSOR", [None, *SENSOR_NAMES])


def _numbers() -> list[tuple[str, str, str, int]]:
    """name, label, help, decimals"""
    return [
        ("WAVELENGTH", tr("Wavelength (m)"), tr("The radar's wavelength, such as 0.0555 for Sentinel-1."), 6),
        ("SLANT_RANGE", tr("Slant range (m)"), tr("Distance from the radar to the scene's centre."), 0),
        (
            "RANGE_SPACING",
            tr("Slant-range pixel spacing (m)"),
            tr("Between the coherence raster's columns, after multilooking. Needed with a DEM in radar geometry."),
            4,
        ),
        ("RANGE_BANDWIDTH", tr("Range bandwidth (MHz)"), tr("The processed bandwidth of the pulse."), 3),
        ("AZIMUTH_BANDWIDTH", tr("Azimuth bandwidth (Hz)"), tr("The processed Doppler bandwidth."), 1),
        ("INCIDENCE", tr("Incidence angle (degrees)"), tr("From the vertical, on flat ground."), 2),
        (
            "HEADING",
            tr("Heading (degrees)"),
            tr(
                "Flight direction, clockwise from north: about 348 ascending, 192 "
                "descending. Needed with a DEM on a map."
            ),
            2,
        ),
        (
            "SPECTRAL_WINDOW",
            tr("Spectral window (Hamming coefficient)"),
            tr(
                "The weighting that the SLCs were focused with, from 0.5 to 1. With 1, "
                "none, the paper's linear terms apply."
            ),
            2,
        ),
    ]


def acquisition_parameters(more_dem_help: str = "") -> list[Any]:
    fallback = tr("Empty takes it from the layer's tags, or else from the sensor.")
    return [
        sensor_parameter(
            tr("Supplies the radar parameters that are neither typed nor in the layer's tags."),
            tr("From the layer's tags"),
        ),
        raster(
            "DEM",
            tr("DEM"),
            tr(
                "Heights in metres, for slopes: on any map grid for a geocoded layer, or on the same radar grid. "
                "Without it the ground is taken as flat."
            )
            + f" {more_dem_help}".rstrip(),
            optional=True,
            holds="height",
        ),
        *(
            number(name, label, f"{text} {fallback}", decimals=decimals, advanced=True)
            for name, label, text, decimals in _numbers()
        ),
        raster(
            "INCIDENCE_RASTER",
            tr("Incidence raster"),
            tr("The angle on flat ground, not the local one, in degrees or radians. It replaces the single angle."),
            optional=True,
            advanced=True,
        ),
        choice(
            "LOOK_SIDE",
            tr("Look side"),
            tr("The side that the radar looks to.") + f" {fallback}",
            [tr("Right"), tr("Left")],
            None,
            advanced=True,
        ),
        switch(
            "COMMON_BAND",
            tr("Filtered to the common range band"),
            tr("Flat ground then has no geometric part. Unticked leaves it to 'Range filter' below."),
            False,
            advanced=True,
        ),
        number(
            "THERMAL",
            tr("Thermal coherence (0 to 1)"),
            tr("A constant for the loss from receiver noise. Empty means 1, no loss."),
            lowest=0.01,
            highest=1,
            advanced=True,
        ),
        raster(
            "INTENSITY",
            tr("Calibrated intensity"),
            tr(
                "Multilooked sigma nought with its noise still in it, as power or in dB. "
                "It gives a thermal part per pixel."
            ),
            optional=True,
            advanced=True,
            holds="backscatter",
        ),
        number(
            "NESZ",
            tr("Noise level (dB)"),
            tr("Noise-equivalent sigma nought, for the intensity. Empty takes the sensor's."),
            decimals=1,
            advanced=True,
        ),
        number(
            "MIN_DIVISOR",
            tr("Smallest divisor (0 to 1)"),
            tr("Where the other parts multiply to less than this, the quotient is noise and becomes no-data."),
            0.2,
            lowest=0.01,
            highest=1,
            decimals=2,
            advanced=True,
        ),
        *(
            choice(
                name,
                label,
                tr("Whether the processor filtered both images to the band that they share. It overrules the tags."),
                [tr("From the layer's tags"), tr("Filtered to the common band"), tr("Not filtered")],
                advanced=True,
            )
            for name, label in (("RANGE_FILTER", tr("Range filter")), ("AZIMUTH_FILTER", tr("Azimuth filter")))
        ),
        number(
            "DIVISOR_WINDOW",
            tr("Divisor's window (pixels)"),
            tr(
                "Coherence is a mean over a neighbourhood, so what it is divided by must be too, or the hills show. "
                "Empty takes the window from the tags, or fits it to the map. 1 works pixel by pixel."
            ),
            lowest=1,
            highest=MAX_WINDOW,
            whole=True,
            advanced=True,
        ),
    ]


def raw_sample_parameter() -> Any:
    return switch(
        "RAW_SAMPLE",
        tr("It is a raw sample coherence"),
        tr("Overrules an import that only assumed the map to come from filtered phase, or to be bias-corrected."),
        False,
        advanced=True,
    )


def acquisition(values: Values, **pair: Any) -> Acquisition:
    from ...workflows.coherence._acquisition import Acquisition

    return Acquisition(
        sensor=chosen_sensor(values),
        look_side=values.choice("LOOK_SIDE", ("right", "left")),
        common_band=values.switch("COMMON_BAND"),
        **{
            name.lower(): values.number(name)
            for name in [*(row[0] for row in _numbers()), "THERMAL", "NESZ", "DIVISOR_WINDOW"]
        },
        **{name.lower(): values.choice(name, (None, True, False)) for name in ("RANGE_FILTER", "AZIMUTH_FILTER")},
        **{name.lower(): values.raster(name) for name in ("DEM", "INCIDENCE_RASTER", "INTENSITY")},
        **pair,
    )
