"""The Processing provider, and one algorithm per file."""

from .._old_paths import forward

__getattr__ = forward(__name__)
