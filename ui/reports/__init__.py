"""Each tool's report, drawn from the numbers that its workflow returns."""

from ..._old_paths import forward

__getattr__ = forward(__name__)
