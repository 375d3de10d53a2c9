"""The wavelet transform, with every band lying where its terrain lies."""

from __future__ import annotations

import numpy as np

from ..errors import InsarError, check_range
from ..numerics.pyramids import strip_rows
from ..packages import require

MAX_LEVELS = 8
_MAX_HALO = 1024
_FIXED_HALO = 32  # pixels that feathering and blunder detection need at any number of levels
_MODE = "periodization"


class ReachError(InsarError):
    """The wavelet, at so many levels, needs a wider halo than a tile may have."""


class Transform:
    """An orthogonal 2-D wavelet transform. Arrays must start on multiples of `block`, and have such sides.

    Parameters
    ----------
    wavelet : str
        Its PyWavelets name.
    levels : int
        From 1 to 8.
    shape : (int, int)
        The whole raster's rows and columns. Its shorter side needs (filter length - 1) x 2^levels pixels;
        otherwise there are fewer levels, but at least one.

    Attributes
    ----------
    name : str
    levels : int
    block : int
        2^levels.
    halo : int
        Pixels around a tile that its result depends on.
    """

    def __init__(self, wavelet: str, levels: int, shape: tuple[int, int]) -> None:
        pywt = require("pywt")
        check_range("The number of levels", levels, 1, MAX_LEVELS)
        self.name = wavelet.strip().lower()
        if self.name not in pywt.wavelist(kind="discrete") or self.name[:4] in ("bior", "rbio", "dmey"):
            raise InsarError(f"'{wavelet}' is not an orthogonal wavelet. Give one such as db5, sym4, coif2 or haar.")
        length = pywt.Wavelet(self.name).dec_len
        self.levels = max(1, min(levels, pywt.dwt_max_level(min(shape), length)))
        self.block = 2**self.levels
        # The filters' reach, whose last quarter is negligible, and that of void filling and local weights.
        self.halo = (3 * length // 4 + 3) * self.block + _FIXED_HALO * (self.block < _FIXED_HALO)
        if self.halo > _MAX_HALO:
            raise ReachError(
                f"{self.name} at {self.levels} levels reaches too far to work in tiles. Choose fewer levels."
            )
        # Asymmetric filters displace their bands, which would misplace local weights.
        impulses = np.eye(4 * length)[2 * length : 2 * length + 2]
        low, high = (
            round(length - float(np.sum(band**2 * np.arange(2 * length)) / np.sum(band**2)))
            for band in pywt.dwt(impulses, self.name, _MODE)
        )
        self._shifts = (low, low), (high, low), (low, high), (high, high)
        self._reach = length // 4 + 1 + max(abs(low), abs(high))  # coefficients

    def split(self, images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Transform by one level.

        Parameters
        ----------
        images : ndarray, (DEM, row, column)

        Returns
        -------
        approximations : ndarray of float32, (DEM, row / 2, column / 2)
        details : ndarray of float32, (DEM, 3, row / 2, column / 2)
        """
        pywt = require("pywt")
        shape = images.shape[1] // 2, images.shape[2] // 2
        smooth, details = np.empty((len(images), *shape), np.float32), np.empty((len(images), 3, *shape), np.float32)
        # In strips, because PyWavelets is slow down the columns of an image that does not fit in the cache.
        for _, _, rows in strip_rows(shape[0], 0):
            taken = np.arange(2 * (rows.start - self._reach), 2 * (rows.stop + self._reach)) % images.shape[1]
            for number, image in enumerate(images):
                low, high = pywt.dwt2(image[taken], self.name, _MODE)
                for band, target, (down, across) in zip((low, *high), (smooth[number], *details[number]), self._shifts):
                    own = band[self._reach - down :][: rows.stop - rows.start]
                    target[rows] = np.roll(own, across, 1)
        return smooth, details

    def join(self, smooth: np.ndarray, details: np.ndarray) -> np.ndarray:
        """Undo `split`, for one image.

        Parameters
        ----------
        smooth : ndarray, (row, column)
        details : ndarray, (3, row, column)

        Returns
        -------
        ndarray, (2 x row, 2 x column)
        """
        low, *high = (np.roll(band, (-i, -j), (0, 1)) for band, (i, j) in zip((smooth, *details), self._shifts))
        return require("pywt").idwt2((low, high), self.name, _MODE)

    @property
    def shares(self) -> np.ndarray:
        """Coefficients per pixel in each level, finest first, and then in the approximation."""
        return np.array([*(3 / 4**level for level in range(1, self.levels + 1)), 1 / 4**self.levels])
