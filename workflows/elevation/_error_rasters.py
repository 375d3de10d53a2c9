"""Which height error raster belongs to which DEM."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Callable

from ...core.errors import InsarError
from ...rasters.raster import Raster

_ROLE_WORDS = re.compile(r"errors?|err|sigma|std(?:dev)?|uncertainty|heights?|hem|dem|dsm|dtm|[\W_]")


def match_errors(dems: Sequence[Raster], errors: Sequence[Raster], in_order: bool) -> dict[int, Raster]:
    """Error rasters by their DEM's position. The order of a layer list is not trusted, unless `in_order`."""
    if in_order and errors:
        if len(errors) != len(dems):
            raise InsarError(
                f"There are {len(dems)} DEMs but {len(errors)} error rasters. To match by order, give one each."
            )
        return dict(enumerate(errors))
    matched: dict[int, Raster] = {}
    waiting = list(errors)
    for belongs in (_same_name, _same_name_and_folder, _name_contains, _same_grid, _same_folder):
        matched.update(_unique_matches(dems, waiting, belongs, matched))
        waiting = [error for error in waiting if error not in matched.values()]
    if waiting:
        raise InsarError(
            f"{waiting[0].label} cannot be matched to exactly one DEM by its name, grid or folder. Name it after "
            f"its DEM, as in '{Path(dems[0].path).stem}_error.tif', or tick 'Error rasters are in the DEMs' order'."
        )
    return matched


def _unique_matches(
    dems: Sequence[Raster],
    errors: Sequence[Raster],
    belongs: Callable[[Raster, Raster], bool],
    taken: dict[int, Raster],
) -> dict[int, Raster]:
    candidates = [[number for number, dem in enumerate(dems) if belongs(error, dem)] for error in errors]
    return {
        found[0]: error
        for error, found in zip(errors, candidates)
        if len(found) == 1 and candidates.count(found) == 1 and found[0] not in taken
    }


def _stem(raster: Raster) -> str:
    return Path(raster.path).stem.casefold()


def _same_name(error: Raster, dem: Raster) -> bool:
    """Apart from words for their roles, as in TanDEM-X's X_DEM.tif and X_HEM.tif."""
    return _ROLE_WORDS.sub("", _stem(error)) == _ROLE_WORDS.sub("", _stem(dem))


def _same_name_and_folder(error: Raster, dem: Raster) -> bool:
    return _same_name(error, dem) and _same_folder(error, dem)


def _name_contains(error: Raster, dem: Raster) -> bool:
    return re.search(rf"(?<![^\W_]){re.escape(_stem(dem))}(?![^\W_])", _stem(error)) is not None


def _same_grid(error: Raster, dem: Raster) -> bool:
    return (error.grid.shape, error.grid.transform) == (dem.grid.shape, dem.grid.transform)


def _same_folder(error: Raster, dem: Raster) -> bool:
    return Path(error.path).parent == Path(dem.path).parent
