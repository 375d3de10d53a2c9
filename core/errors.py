"""The errors that users are meant to read."""

from __future__ import annotations

from collections.abc import Collection


class InsarError(Exception):
    """Bad input or a failed step. The message names the layer, the cause and the remedy."""


class Cancelled(InsarError):
    """The user stopped the run.

    Parameters
    ----------
    message
        What the user reads.
    """

    def __init__(self, message: str = "The run was cancelled. No unfinished file was kept.") -> None:
        super().__init__(message)


def check_range(name: str, value: float, lowest: float, highest: float, unit: str = "") -> None:
    """Refuse a value outside [lowest, highest], and NaN.

    Parameters
    ----------
    name
        What the message calls it: "The baseline".
    value, lowest, highest
        The value and its inclusive bounds.
    unit
        Their unit, for the message.
    """
    if not lowest <= value <= highest:
        suffix = f" {unit}" if unit else ""
        raise InsarError(f"{name} is {value:g}{suffix}. Give a value from {lowest:g} to {highest:g}{suffix}.")


def check_method(method: str, methods: Collection[str]) -> None:
    """Refuse the name of a method that does not exist.

    Parameters
    ----------
    method, methods
        The name given, and those allowed.
    """
    if method not in methods:
        raise InsarError(f"There is no method '{method}'. Choose one of: {', '.join(methods)}.")
