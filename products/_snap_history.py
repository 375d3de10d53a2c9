"""What SNAP's processing graph says about how a band was made."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from ..rasters.tags import Tags
from .headers import Fields
from .product import count_of, with_assumed

_CORRECTS_BIAS_FROM = 14  # SNAP's major version


class Step(NamedTuple):
    operator: str
    version: int  # major; 0 if unknown
    parameters: Fields

    @classmethod
    def of(cls, node: Fields, parameters: Fields) -> Step:
        version = re.match(r"\d{1,3}", node.text("moduleVersion"))
        return cls(node.text("operator"), int(version[0]) if version else 0, parameters)

    def flag(self, name: str) -> bool | None:
        return {"true": True, "false": False}.get(self.parameters.text(name).lower())

    @property
    def corrects_bias(self) -> bool:
        """The Interferogram operator never does."""
        flag = self.flag("correctCoherenceBias")
        return self.operator == "Coherence" and (self.version >= _CORRECTS_BIAS_FROM if flag is None else flag)


def has_run(steps: list[Step], operator: str) -> bool:
    return any(step.operator == operator for step in steps)


def filter_tags(steps: list[Step], tags: Tags) -> Tags:
    in_range, in_azimuth = (has_run(steps, operator) or None for operator in ("RangeFilter", "AzimuthFilter"))
    return replace(tags, common_band=in_range, common_band_azimuth=in_azimuth)


def interferogram_tags(steps: list[Step], tags: Tags) -> Tags:
    made = [step for step in steps if step.operator == "Interferogram"]
    if made:
        is_level = made[-1].flag("subtractTopographicPhase") or has_run(steps, "TopoPhaseRemoval")
        tags = replace(tags, flattened=bool(made[-1].flag("subtractFlatEarthPhase") and is_level))
    return replace(tags, estimator="phase_filtered" if has_run(steps, "GoldsteinPhaseFiltering") else None)


def coherence_tags(steps: list[Step], tags: Tags, in_radar_geometry: bool) -> Tags:
    places = [
        place
        for place, step in enumerate(steps)
        if step.operator == "Coherence"
        or (step.operator == "Interferogram" and step.flag("includeCoherence") is not False)
    ]
    if not places:
        return tags
    last = steps[places[-1]]
    windows = [[count_of(steps[n].parameters.number(key)) for key in ("cohWinRg", "cohWinAz")] for n in places]
    window = {"window_range": windows[-1][0], "window_azimuth": windows[-1][1]}
    # A stack of several products keeps all their histories, and does not say which made a band.
    is_uniform = windows.count(windows[-1]) == len(windows)
    tags = (
        replace(tags, window_range=windows[-1][0], window_azimuth=windows[-1][1])
        if is_uniform
        else with_assumed(tags, **window)
    )
    if not has_run(steps[: places[0]], "Multilook"):
        # Multilooking a finished coherence averages magnitudes, which leaves the window's bias as it was.
        if in_radar_geometry:
            tags = replace(tags, step_range=tags.looks_range, step_azimuth=tags.looks_azimuth)
        tags = replace(tags, looks_range=1, looks_azimuth=1)
    if not last.corrects_bias:
        return tags
    is_certain = last.flag("correctCoherenceBias") and all(steps[place].corrects_bias for place in places)
    return replace(tags, bias_correction="snap") if is_certain else with_assumed(tags, bias_correction="snap")
