"""What deformation can be measured: the Processing algorithms."""

from .detectability import Detectability
from .detectability_check import DetectabilityCheck

ALGORITHMS = (Detectability, DetectabilityCheck)
