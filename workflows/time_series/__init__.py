"""Stacks and series of coherence maps: files in and files out."""
