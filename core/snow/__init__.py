"""Snow cover and wet snow: the science, on arrays."""

from ..._old_paths import forward

__getattr__ = forward(__name__)
