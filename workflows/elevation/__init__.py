"""Fusing and comparing DEMs: files in and files out."""
