"""Fusing and comparing DEMs: the Processing algorithms."""

from .comparison import CompareDems
from .fusion import FuseDems

ALGORITHMS = (FuseDems, CompareDems)
