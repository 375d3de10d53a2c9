"""Recognising SAR products. Each reader has FORMAT and `read(path) -> Product | None`."""
