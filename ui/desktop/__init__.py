"""What the plugin adds to the QGIS window: menu, toolbar, dropping and browsing products, and playing a series."""
