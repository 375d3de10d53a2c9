"""The manual as web pages that work offline. Only `_lookup` needs QGIS."""
