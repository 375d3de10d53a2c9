"""Coherence of one pair: files in and files out."""

from ..._old_paths import forward

__getattr__ = forward(__name__)
