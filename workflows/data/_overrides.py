"""Tags that the user gives in place of those that a reader found or assumed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import fields

from ...core.dates import first_date
from ...core.errors import InsarError, check_range
from ...core.sensors import find_sensor
from ...rasters.tags import PREFIX, Kind, Tags
from ...running.job import Job
from ..coherence._acquisition import QUANTITIES
from ._entries import PAIR_KINDS, POLARISATIONS, STATIC_KINDS, Entry

_OURS = ("title", "history", "processor", "recipe", "assumed", "extrapolated", "subset")
NAMES = tuple(one.name for one in fields(Tags) if one.name not in _OURS and not one.name.endswith("_raster"))
_BACKSCATTER = (Kind.INTENSITY, Kind.AMPLITUDE)
# The kinds that a tag makes sense on, if not all.
_KINDS: dict[str, tuple[Kind, ...]] = {
    "estimator": (Kind.COHERENCE, Kind.INTERFEROGRAM),
    **dict.fromkeys(("bias_correction", "window_range", "window_azimuth", "max_samples"), (Kind.COHERENCE,)),
    "looks": (Kind.COHERENCE, Kind.INTERFEROGRAM),
    "units": _BACKSCATTER,
    "date": (Kind.SLC, *_BACKSCATTER),
    **dict.fromkeys(("reference_date", "secondary_date", "time_span", "baseline", "doppler"), PAIR_KINDS),
}
_OF_ONE_ACQUISITION = ("date", "reference_date", "secondary_date", "time_span", "baseline", "doppler")
# Tags that keep a product's sets apart, each with the values that do not count as one more sort.
_TELL_APART: dict[str, set[None]] = {"kind": set(), "estimator": set(), "polarisation": {None}, "burst": {None}}
_CHOICES = {
    "estimator": ("boxcar", "idan", "adaptive", "phase_filtered"),
    "bias_correction": ("none", "exact", "polynomial", "calibrated", "snap"),
    "look_side": ("right", "left"),
    "polarisation": POLARISATIONS,
    "units": ("dB", "linear"),
}
_FROM_THE_PRESET = ("range_bandwidth", "azimuth_bandwidth", "range_weighting", "azimuth_weighting", "wavelength")


def parse_overrides(typed: Mapping[str, object] | str | None) -> dict[str, object]:
    """Checked values by tag; None removes the tag. Text has name=value items, between semicolons or on lines."""
    if isinstance(typed, str):
        items = [item.partition("=") for item in re.split(r"[;\n]|,(?=\s*\w+\s*=)", typed) if item.strip()]
        for name, sign, _ in items:
            if not sign:
                raise InsarError(f"The tag '{name.strip()[:40]}' has no value. Write it like common_band=no.")
        typed = {name: value for name, _, value in items}
    values = {}
    for key, value in (typed or {}).items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower()).removeprefix(PREFIX.lower()).replace("ization", "isation")
        if name not in NAMES:
            raise InsarError(f"There is no tag '{key.strip()[:40]}' to overrule. Choose from: {', '.join(NAMES)}.")
        text = "" if value is None else value.value if isinstance(value, Kind) else str(value).strip()
        values[name] = _value(name, text) if text else None
    if values.get("kind", "") is None:
        raise InsarError("A layer cannot be without a kind. Give one, like kind=amplitude.")
    return values


def _value(name: str, text: str) -> object:
    if name in _CHOICES:
        chosen = next((choice for choice in _CHOICES[name] if choice.lower() == text.lower()), None)
        if chosen is None:
            raise InsarError(f"The tag {name} cannot be '{text[:40]}'. Choose from: {', '.join(_CHOICES[name])}.")
        return chosen
    if name == "sensor":
        return getattr(find_sensor(text), "name", text)
    if name.endswith("date"):
        spelt = str(first_date(text) or text)
    else:
        spelt = {"true": "yes", "false": "no"}.get(text.lower(), text.lower() if name == "kind" else text)
    try:
        value = getattr(Tags.from_metadata({PREFIX + name.upper(): spelt}, ""), name)
    except InsarError:
        raise InsarError(
            f"The tag {name} cannot be '{text[:40]}'. Give numbers with a point and no unit, dates like 2020-01-04, "
            "and switches as yes or no."
        ) from None
    if name in QUANTITIES:
        label, unit, lowest, highest = QUANTITIES[name][:4]
        check_range(f"The {label} (as typed)", value, lowest, highest, unit)
    elif isinstance(value, float) and value <= 0:
        raise InsarError(f"The tag {name} is {value:g}. Give a value above 0.")
    return value


def overrule(entries: list[Entry], values: dict[str, object], job: Job) -> None:
    # The kind goes first, since it decides which layers the others suit.
    for name in sorted(values, key=lambda name: name != "kind"):
        targets = _targets(name, entries)
        if not targets:
            job.warn(f"No layer of this product takes the tag {name}, so the value that you gave was not used.")
        for entry in targets:
            changes = {**(_preset_values(entry.tags, values[name]) if name == "sensor" else {}), name: values[name]}
            changes = {key: value for key, value in changes.items() if key == name or key not in values}
            _check_kind(entry, changes.get("kind", entry.kind))
            assumed = [one for one in (entry.tags.assumed or "").split() if one != name]
            entry.retag(**changes, assumed=" ".join(assumed) or None)
        if targets:
            job.info(f"As you gave it, {name} is {shown(targets[0].tags, name)} on {len(targets)} layer(s).")


def shown(tags: Tags, name: str) -> str:
    return tags.to_metadata().get(PREFIX + name.upper(), "not set")


def _targets(name: str, entries: list[Entry]) -> list[Entry]:
    """The layers on which a tag is assumed, or else all that it suits."""
    targets = [entry for entry in entries if name in (entry.tags.assumed or "").split()]
    if name == "kind":  # only a guess from a name can be wrong
        targets = [entry for entry in targets if entry.kind not in STATIC_KINDS] or targets
    elif not targets:
        kinds = _KINDS.get(name) or [kind for kind in Kind if kind not in STATIC_KINDS]
        targets = [entry for entry in entries if entry.kind in kinds]
    if name in _OF_ONE_ACQUISITION and len({entry.time or entry.file for entry in targets}) > 1:
        raise InsarError(
            f"The product has several dates or pairs, and one {name} cannot be right for all. Import one at a time."
        )
    if name in _TELL_APART and len({getattr(entry.tags, name) for entry in targets} - _TELL_APART[name]) > 1:
        raise InsarError(
            f"The product's layers differ in their {name}, and one value would mix them up. Import those of one sort, "
            "by their file or a part of their names."
        )
    return targets


def _check_kind(entry: Entry, kind: object) -> None:
    complex_kinds = (Kind.SLC, Kind.INTERFEROGRAM)
    if (kind in complex_kinds) != (entry.kind in complex_kinds):
        values = "complex" if entry.kind in complex_kinds else "real"
        raise InsarError(f"'{entry.file.name}' has {values} values, which do not suit that kind. Give another.")


def _preset_values(tags: Tags, sensor: object) -> dict[str, object]:
    """What came with the old preset goes with it."""
    old, new = find_sensor(tags.sensor), find_sensor(str(sensor))
    names = [name for name in _FROM_THE_PRESET if old and getattr(tags, name) == getattr(old, name)]
    return {name: getattr(new, name, None) for name in names}
