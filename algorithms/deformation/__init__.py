"""What deformation can be measured: the Processing algorithms."""

from .detectability import Detectability
from .detectability_check import DetectabilityCheck
from .precision import Precision

ALGORITHMS = (Detectability, DetectabilityCheck, Precision)
