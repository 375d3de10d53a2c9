"""Coherence of one pair: the science, on arrays."""
