"""Stacks and series of coherence maps: the science, on arrays."""
