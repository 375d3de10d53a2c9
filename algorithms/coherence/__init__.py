"""Coherence of one pair: the Processing algorithms."""

from ..._old_paths import forward
from .bias_correction import BiasCorrection
from .decomposition import Decompose
from .estimation import Coherence
from .interferogram import InterferogramCoherence

ALGORITHMS = (Coherence, InterferogramCoherence, BiasCorrection, Decompose)

__getattr__ = forward(__name__)
