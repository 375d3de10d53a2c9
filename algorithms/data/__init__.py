"""Importing, geocoding and sample data: the Processing algorithms."""

from .geocoding import Geocode
from .product_import import ImportProduct
from .sample_data import SampleData

ALGORITHMS = (ImportProduct, Geocode, SampleData)
