import pytest
from insar_toolbox.rasters.tags import Kind
from insar_toolbox.workflows import import_product


@pytest.fixture
def layers(tmp_path):
    """layers(product, "coherence") imports a product, and gives its layers of that kind by date."""

    def imported(source, kind):
        found = import_product(source, tmp_path / "layers").of(Kind(kind))
        return sorted(found, key=lambda layer: layer.tags.dates)

    return imported
