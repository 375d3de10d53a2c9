"""Snow cover and wet snow: the Processing algorithms."""

from ..._old_paths import forward
from .accuracy import Accuracy
from .composite import Composite
from .snow_cover import Snow
from .wet_snow import WetSnow

ALGORITHMS = (Snow, WetSnow, Accuracy, Composite)

__getattr__ = forward(__name__)
