"""The name, colours and units of each kind of raster. All palettes suit colour-blind readers."""

from __future__ import annotations

from typing import NamedTuple, Union

from ..rasters.tags import Kind
from .text import tr

VIRIDIS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
MAGMA = ("#000004", "#3b0f70", "#8c2981", "#de4968", "#fe9f6d", "#fcfdbf")
GREYS = ("#000000", "#ffffff")
BLUE_RED = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
TERRAIN = ("#1a4c3c", "#5b7b3a", "#a9a35f", "#c9a87c", "#e3d5c5", "#ffffff")
CYCLIC = ("#e2d9e2", "#94b4c7", "#6276ba", "#592a8f", "#2f1436", "#741e4f", "#b25652", "#cca389", "#e2d9e2")


class Ramp(NamedTuple):
    title: str
    colours: tuple[str, ...]
    units: str = ""
    lowest: float | None = None  # None is taken from the data
    highest: float | None = None
    symmetric: bool = False  # about zero
    power: float = 1  # above 1, dark values get more of the ramp


class Classes(NamedTuple):
    title: str
    entries: tuple[tuple[int, str, str], ...]  # value, colour, label


class Colour(NamedTuple):
    """Three bands from 0 to 1, shown as red, green and blue."""

    title: str


Legend = Union[Ramp, Classes, Colour]


def _coherence(title: str) -> Ramp:
    return Ramp(title, VIRIDIS, "", 0, 1)


def _snow(title: str, without: str, snow: str) -> Classes:
    entries = ((0, "#c9a66b", without), (1, "#bfe9ff", snow), (2, "#0b4f9e", tr("Water")))
    return Classes(title, (*entries, (3, "#6e6e6e", tr("Cannot tell"))))


LEGENDS: dict[Kind, Legend] = {
    Kind.AMPLITUDE: Ramp(tr("Amplitude"), GREYS, "", 0),
    Kind.INTENSITY: Ramp(tr("Intensity"), GREYS, tr("(power)"), 0, power=2),
    Kind.PHASE: Ramp(tr("Phase"), CYCLIC, "rad", -3.141593, 3.141593),
    Kind.UNWRAPPED_PHASE: Ramp(tr("Unwrapped phase"), BLUE_RED, "rad"),
    Kind.COHERENCE: _coherence(tr("Coherence")),
    Kind.TEMPORAL_COHERENCE: _coherence(tr("Temporal coherence")),
    Kind.GEOMETRIC_COHERENCE: _coherence(tr("Geometric coherence")),
    Kind.DOPPLER_COHERENCE: _coherence(tr("Doppler coherence")),
    Kind.THERMAL_COHERENCE: _coherence(tr("Thermal coherence")),
    Kind.MEAN_COHERENCE: _coherence(tr("Mean coherence")),
    Kind.INITIAL_COHERENCE: _coherence(tr("Initial coherence")),
    Kind.LONG_TERM_COHERENCE: _coherence(tr("Long-term coherence")),
    Kind.COHERENCE_STDDEV: Ramp(tr("Standard deviation of coherence"), MAGMA, "", 0),
    Kind.LOOKS: Ramp(tr("Independent looks"), MAGMA, tr("looks"), 0),
    Kind.COMPOSITE: Colour(tr("Coherence composite")),
    Kind.SNOW: _snow(tr("Snow cover"), tr("No snow"), tr("Snow")),
    Kind.WET_SNOW: _snow(tr("Wet snow"), tr("Dry snow or no snow"), tr("Wet snow")),
    Kind.BACKSCATTER_RATIO: Ramp(tr("Backscatter ratio"), BLUE_RED, "dB", -6, 6),
    Kind.DEFORMATION: Ramp(tr("Deformation"), BLUE_RED, "m", symmetric=True),
    Kind.MAX_GRADIENT: Ramp(tr("Largest detectable gradient"), VIRIDIS, "m/m", 0),
    Kind.MIN_GRADIENT: Ramp(tr("Smallest detectable gradient"), VIRIDIS[::-1], "m/m", 0),
    Kind.DETECTABILITY: Classes(
        tr("Detectability"),
        (
            (0, "#6e6e6e", tr("Too incoherent")),
            (1, "#009e73", tr("Detectable")),
            (2, "#d55e00", tr("Too steep")),
            (3, "#f0e442", tr("Too faint")),
        ),
    ),
    Kind.BEST_LOOKS: Classes(
        tr("Best number of looks"),
        (
            (0, "#6e6e6e", tr("Not detectable")),
            (1, "#fde725", tr("1 look")),
            (5, "#22a884", tr("5 looks")),
            (20, "#414487", tr("20 looks")),
        ),
    ),
    Kind.HEIGHT: Ramp(tr("Height"), TERRAIN, "m"),
    Kind.HEIGHT_ERROR: Ramp(tr("Standard error of height"), MAGMA, "m", 0),
    Kind.HEIGHT_DIFFERENCE: Ramp(tr("Height difference"), BLUE_RED, "m", symmetric=True),
    Kind.SOURCE_COUNT: Ramp(tr("Source count"), VIRIDIS, tr("DEMs"), 0),
    Kind.LATITUDE: Ramp(tr("Latitude"), VIRIDIS, "°"),
    Kind.LONGITUDE: Ramp(tr("Longitude"), VIRIDIS, "°"),
    Kind.INCIDENCE: Ramp(tr("Incidence angle"), VIRIDIS, "°"),
    Kind.TIME_CONSTANT: Ramp(tr("Decorrelation time constant"), MAGMA, tr("days"), 0),
    Kind.R_SQUARED: Ramp(tr("R² of the decay fit"), MAGMA, "", 0, 1),
    Kind.LOCAL_INCIDENCE: Ramp(tr("Local incidence angle"), VIRIDIS, "°"),
    Kind.LAYOVER_SHADOW: Classes(
        tr("Layover and shadow"),
        (
            (0, "#f7f7f7", tr("Neither")),
            (1, "#414487", tr("Shadow")),
            (2, "#d55e00", tr("Layover")),
            (3, "#000000", tr("Both")),
        ),
    ),
    Kind.SNOW_PROBABILITY: Ramp(
        tr("Probability of snow"), ("#8c510a", "#dfc27d", "#f5f5f5", "#92c5de", "#2166ac"), "", 0, 1
    ),
    Kind.CHANGE: Classes(
        tr("Coherence change"),
        (
            (0, "#f0efe9", tr("No change")),
            (1, "#d7301f", tr("Loss")),
            (2, "#2166ac", tr("Gain")),
            (3, "#9e9e9e", tr("Cannot tell")),
        ),
    ),
    Kind.CHANGE_SCORE: Ramp(tr("Change score"), BLUE_RED, "", -6, 6),
    Kind.COHERENCE_DROP: Ramp(tr("Drop in coherence"), BLUE_RED, "", -0.6, 0.6),
    Kind.MAP_COUNT: Ramp(tr("Number of maps"), VIRIDIS, tr("maps"), 0),
    Kind.DECAY_RATE: Ramp(tr("Initial decay rate"), MAGMA, tr("per day"), 0),
    Kind.TIME_CONSTANT_ERROR: Ramp(tr("Uncertainty of the time constant"), MAGMA, tr("times"), 1),
    Kind.DISPLACEMENT_STDDEV: Ramp(tr("Standard deviation of displacement"), MAGMA, "mm", 0),
    Kind.LAND_COVER: Classes(
        tr("Land cover"),
        (
            (0, "#0b4f9e", tr("Lake")),
            (1, "#00664a", tr("Forest")),
            (2, "#e8dd7a", tr("Fields")),
            (3, "#b08d5f", tr("Bare ground")),
            (4, "#cc79a7", tr("Town")),
        ),
    ),
}
