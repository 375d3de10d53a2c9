"""Removing small patches from a class map, a tile at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..packages import require

MAX_PATCH = 10_000
_MAX_EXTENT = 128  # longer patches stay, however thin, which bounds the halo


def patch_margin(min_size: int) -> int:
    """The halo that settles every patch touching a tile, and every patch touching those.

    Parameters
    ----------
    min_size : int
        Pixels of the smallest patch that stays.

    Returns
    -------
    int
        Pixels on each side.
    """
    return 2 * min(min_size, _MAX_EXTENT) + 1 if min_size > 1 else 0


def without_small_patches(classes: np.ndarray, min_size: int, codes: Sequence[int]) -> np.ndarray:
    """Give each small patch the code with which it shares most border.

    Parameters
    ----------
    classes : ndarray of int
        (rows, columns)
    min_size : int
        Pixels of the smallest patch that stays.
    codes : sequence of int
        Those that may change, and be changed to.

    Returns
    -------
    ndarray
        (rows, columns)
    """
    ndimage = require("scipy.ndimage")
    small = np.zeros(classes.shape, np.int32)  # the small patches, numbered from 1
    count = 0
    for code in codes:
        labels, _ = ndimage.label(classes == code)
        sizes = np.bincount(labels.ravel())
        is_small = sizes < min_size
        is_small[0] = False  # the background
        suspects = np.flatnonzero(is_small & (sizes > _MAX_EXTENT))
        if suspects.size:
            boxes = ndimage.find_objects(labels)
            is_small[suspects] = [max(s.stop - s.start for s in boxes[n - 1]) <= _MAX_EXTENT for n in suspects]
        small += (np.cumsum(is_small) + count).astype(np.int32)[labels] * is_small[labels]
        count += int(is_small.sum())

    votes = np.zeros((len(codes), count + 1))
    for own, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        for ours, theirs in ((own, other), (other, own)):
            border = (small[ours] > 0) & (small[theirs] == 0)
            patches, neighbours = small[ours][border], classes[theirs][border]
            votes += [np.bincount(patches[neighbours == code], minlength=count + 1) for code in codes]
    winners = np.array(codes, classes.dtype)[votes.argmax(axis=0)]
    return np.where((votes.max(axis=0) > 0)[small], winners[small], classes)
