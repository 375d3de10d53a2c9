"""Stacks and series of coherence maps: the Processing algorithms."""

from .decay import Decay
from .stack import StackCoherence

ALGORITHMS = (StackCoherence, Decay)
