"""Importing, geocoding and sample data: files in and files out."""
