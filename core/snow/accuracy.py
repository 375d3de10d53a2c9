"""Agreement between a class map and a reference."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ..errors import InsarError

_NUMBER = r"-?(?:\d+(?:\.\d*)?|\.\d+)"
_ENTRY = re.compile(rf"({_NUMBER})(?: *(?:-|to|:) *({_NUMBER}))?(?:[,; ]+|$)")
_MAX_TEXT = 2000


class ValueSet:
    """Values and ranges as people type them.

    Parameters
    ----------
    text : str
        Such as "1, 40-100".
    label : str
        What messages call them.

    Attributes
    ----------
    ranges : list of (float, float)
        Both ends included.
    """

    def __init__(self, text: str, label: str) -> None:
        if len(text) > _MAX_TEXT:
            raise InsarError(f"{label} are longer than {_MAX_TEXT} characters. Give ranges, such as 40-100.")
        dashes = dict.fromkeys(map(ord, "\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}"), "-")
        plain = unicodedata.normalize("NFKC", text).translate(dashes).lower().replace("..", " to ")
        rest = " ".join(plain.split()).strip("\ufeff[](){}\"',; ")
        self.ranges: list[tuple[float, float]] = []
        while rest:
            entry = _ENTRY.match(rest)
            if entry is None:
                raise InsarError(
                    f"{label} are not understood at '{rest[:20]}'. Give numbers and ranges, such as 1, 40-100."
                )
            low, high = sorted((float(entry[1]), float(entry[2] or entry[1])))
            self.ranges.append((low, high))
            rest = rest[entry.end() :]

    def __bool__(self) -> bool:
        return bool(self.ranges)

    def contains(self, values: np.ndarray) -> np.ndarray:
        """Which values are in the set.

        Parameters
        ----------
        values : ndarray of float32
            Of any shape.

        Returns
        -------
        ndarray of bool
            Of that shape.
        """
        found = np.zeros(values.shape, bool)
        for low, high in self.ranges:
            found |= (values >= np.float32(low)) & (values <= np.float32(high))
        return found

    def meets(self, other: ValueSet) -> bool:
        """Whether two sets share a value.

        Parameters
        ----------
        other : ValueSet
            The other set.

        Returns
        -------
        bool
        """
        return any(low <= top and bottom <= high for low, high in self.ranges for bottom, top in other.ranges)


@dataclass(frozen=True)
class Confusion:
    """A confusion matrix and its scores. Undefined scores are NaN.

    Attributes
    ----------
    counts : ndarray
        (classes, classes) pixels, with the map's classes as rows and the reference's as columns.
    """

    counts: np.ndarray

    @property
    def overall_accuracy(self) -> float:
        """The share of pixels that agree."""
        return float(np.trace(self.counts) / self.counts.sum())

    @property
    def kappa(self) -> float:
        """Cohen's kappa: the agreement beyond chance, as a share of the most there can be."""
        shares = self.counts / self.counts.sum()
        chance = float(shares.sum(axis=0) @ shares.sum(axis=1))
        return (self.overall_accuracy - chance) / (1 - chance) if chance < 1 else float("nan")

    @property
    def precision(self) -> np.ndarray:
        """Per class, the share of its mapped pixels that are right."""
        return self._hits_over(self.counts.sum(axis=1))

    @property
    def recall(self) -> np.ndarray:
        """Per class, the share of its reference pixels that were found."""
        return self._hits_over(self.counts.sum(axis=0))

    @property
    def f1(self) -> np.ndarray:
        """Per class, the harmonic mean of precision and recall."""
        return self._hits_over((self.counts.sum(axis=0) + self.counts.sum(axis=1)) / 2)

    def _hits_over(self, totals: np.ndarray) -> np.ndarray:
        return np.diag(self.counts) / np.where(totals > 0, totals, np.nan)
