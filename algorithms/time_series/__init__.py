"""Stacks and series of coherence maps: the Processing algorithms."""

from .change import Change
from .correction import CorrectSeries
from .decay import Decay
from .stack import StackCoherence
from .statistics import SeriesStatistics

ALGORITHMS = (StackCoherence, CorrectSeries, SeriesStatistics, Decay, Change)
