"""What a tool's dialog opens on: the project's layers whose tags fit it, the selected ones first.

An optional input is filled only where it cannot mislead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Callable, Union

from qgis import utils
from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingParameterDefinition, QgsProject

from ..rasters.tags import Kind
from ._import_folders import imports_home
from ._project_layers import PAIR_KINDS, Known, coherence_series, known_layers, sets_of

Choice = Union[Known, list[Known], float, str, None]
Choices = dict[str, Choice]

_NO_BAND = -1
_BACKSCATTER = (Kind.INTENSITY, Kind.AMPLITUDE)
_COHERENCE = (*PAIR_KINDS, Kind.MEAN_COHERENCE)
_GEOMETRY = (Kind.LATITUDE, Kind.LONGITUDE, Kind.SLC, Kind.INTERFEROGRAM)
_HOLDS = {"coherence": _COHERENCE, "backscatter": _BACKSCATTER, "height": (Kind.HEIGHT,)}


def open_on_fitting_layers(algorithm: Any) -> None:
    """Set the defaults that the dialog of this instance of an algorithm or a model will show."""
    for name, value in suggestions(algorithm, QgsProject.instance()).items():
        algorithm.parameterDefinition(name).setGuiDefaultValueOverride(value)
    for parameter in algorithm.parameterDefinitions():
        # Left to itself a band's widget shows 1, which would keep the tool from finding the band that suits.
        if parameter.type() == "band":
            parameter.setGuiDefaultValueOverride(_NO_BAND)


def suggestions(algorithm: Any, project: Any) -> dict[str, Any]:
    """Layer ids, lists of them and plain values, by parameter name."""
    layers = _Layers(project)
    is_model = isinstance(algorithm, QgsProcessingModelAlgorithm)
    choices = _for_model(algorithm, layers) if is_model else _for_tool(algorithm, layers)
    return {name: _value(choice) for name, choice in choices.items() if choice and algorithm.parameterDefinition(name)}


def _value(choice: Choice) -> Any:
    if isinstance(choice, list):
        return [one.layer.id() for one in choice]
    return choice.layer.id() if isinstance(choice, Known) else choice


class _Layers:
    def __init__(self, project: Any) -> None:
        self._project = project
        self._selected = _selected_ids()
        self.all = sorted(known_layers(project), key=lambda one: not self.is_selected(one))

    def is_selected(self, one: Known) -> bool:
        return one.layer.id() in self._selected

    def of(self, *kinds: Kind, fitting: Known | None = None) -> list[Known]:
        return [
            one
            for one in self.all
            if one.kind in kinds and (fitting is None or (one is not fitting and one.fits(fitting)))
        ]

    def best(self, kinds: Sequence[Kind], merit: Callable[[Known], Any], fitting: Known | None = None) -> Known | None:
        """The first of those with the most merit."""
        return max(self.of(*kinds, fitting=fitting), key=merit, default=None)

    def set_of(self, kind: Kind) -> list[Known]:
        return self._first_set([found for found in sets_of(self.of(kind), self._project) if found[1:]])

    def series(self, layers: Sequence[Known] | None = None) -> list[Known]:
        return self._first_set(coherence_series(self.all if layers is None else layers, self._project))

    def _first_set(self, sets: list[list[Known]]) -> list[Known]:
        """Only its selected layers, if there are several."""
        first = next(iter(sets), [])
        selected = list(filter(self.is_selected, first))
        return selected if selected[1:] else first

    def dem_for(self, main: Known | None) -> Known | None:
        """On a map only: heights in radar geometry are often too rough for slopes. One of several is a last resort."""
        if main is None or not main.grid.is_map:
            return None
        several = [one.layer.id() for one in self.set_of(Kind.HEIGHT)]
        return self.best([Kind.HEIGHT], lambda one: one.layer.id() not in several, main)

    def slcs_by_date(self) -> list[Known]:
        slcs = self.of(Kind.SLC)
        by_date = {one.dates: one for one in reversed(slcs) if one.fits(slcs[0])}
        return [by_date[dates] for dates in sorted(by_date)]


def _selected_ids() -> set[str]:
    """A selected group stands for its layers."""
    nodes = utils.iface.layerTreeView().selectedNodes() if utils.iface is not None else []
    return {key for node in nodes for key in (node.findLayerIds() if node.children() else _own_id(node))}


def _own_id(node: Any) -> list[str]:
    return [node.layerId()] if hasattr(node, "layerId") else []


def _first(layers: Sequence[Known]) -> Known | None:
    return next(iter(layers), None)


def _pair(layers: _Layers) -> Choices:
    first = _first(layers.of(Kind.SLC))
    if first is None:
        return {}

    def merit(one: Known) -> Any:
        days = abs((one.dates[0] - first.dates[0]).days) if one.dates and first.dates else math.inf
        return one.dates != first.dates, layers.is_selected(one), -days

    second = layers.best([Kind.SLC], merit, first)
    if second is not None and second.tags.date and second.tags.date == second.tags.reference_date:
        return {"REFERENCE": second, "SECONDARY": first}  # the stack's own reference
    return {"REFERENCE": first, "SECONDARY": second}


def _interferogram(layers: _Layers) -> Choices:
    main = _first(layers.of(Kind.INTERFEROGRAM))
    if main is None:
        return {}
    images = {one.tags.date: one for one in reversed(layers.of(*_BACKSCATTER, fitting=main)) if one.tags.date}
    dates = main.tags.reference_date, main.tags.secondary_date
    return {
        "INTERFEROGRAM": main,
        **{name: images.get(date) for name, date in zip(("REFERENCE", "SECONDARY"), dates) if date},
    }


def _decomposition(layers: _Layers) -> Choices:
    main = layers.best([Kind.COHERENCE], lambda one: (layers.is_selected(one), one.tags.baseline is not None))
    return {"INPUT": main, "DEM": layers.dem_for(main)}


def _snowy_pair(layers: _Layers) -> Choices:
    """The latest pair that has an intensity of its own, unless another is selected with one."""
    days = {one.dates for one in layers.of(*_BACKSCATTER)}
    days |= {(date,) for dates in days for date in dates}

    def merit(one: Known) -> Any:
        has_intensity = one.dates in days or any((date,) in days for date in one.dates)
        return has_intensity, layers.is_selected(one) and one.kind is Kind.COHERENCE, one.dates[::-1]

    main = layers.best(PAIR_KINDS, merit)
    if main is None:
        return {}
    intensity = layers.best(_BACKSCATTER, lambda one: len(set(one.dates) & set(main.dates)), main)
    return {"COHERENCE": main, "INTENSITY": intensity, "DEM": layers.dem_for(main)}


def _composite(layers: _Layers) -> Choices:
    choices = _snowy_pair(layers)
    main = choices.get("COHERENCE")
    if isinstance(main, Known):
        choices["REFERENCE_COHERENCE"] = layers.best(
            PAIR_KINDS, lambda one: (one.dates[::-1] < main.dates[::-1], one.kind is main.kind), main
        )
    return choices


def _wet_snow(layers: _Layers) -> Choices:
    images = [
        one for one in layers.of(*_BACKSCATTER) if len(one.dates) < 2 and one.tags.polarisation not in ("VH", "HV")
    ]
    pair = sorted([one for one in images if one.fits(images[0])][:2], key=lambda one: one.dates)
    return dict(zip(("REFERENCE", "INPUT"), pair)) if pair[1:] else {}


def _accuracy(layers: _Layers) -> Choices:
    main = _first(layers.of(Kind.SNOW, Kind.WET_SNOW))
    if main is None or main.kind is None:
        return {}
    return {"INPUT": main, "REFERENCE": layers.best([main.kind], lambda one: not one.dates, main)}


def _detectability(layers: _Layers) -> Choices:
    main = layers.best(_COHERENCE, lambda one: one.kind is Kind.COHERENCE)
    return {"COHERENCE": main, "DEFORMATION": main and _first(layers.of(Kind.DEFORMATION, fitting=main))}


def _comparison(layers: _Layers) -> Choices:
    main = _first(layers.of(Kind.HEIGHT))
    return {"INPUT": main, "REFERENCE": layers.dem_for(main)}


def _geocoding(layers: _Layers) -> Choices:
    return {"INPUT": _first([one for one in layers.all if one.grid.transform is None and one.kind not in _GEOMETRY])}


def _series(layers: _Layers) -> Choices:
    return {"INPUTS": layers.series()}


_RULES: dict[str, Callable[[_Layers], Choices]] = {
    "import": lambda layers: {"OUTPUT": str(imports_home())},
    "geocode": _geocoding,
    "coherence": _pair,
    "interferogramcoherence": _interferogram,
    "biascorrection": lambda layers: {
        "INPUT": layers.best([Kind.COHERENCE], lambda one: not one.tags.is_bias_corrected)
    },
    "decompose": _decomposition,
    "stackcoherence": lambda layers: {"INPUTS": layers.set_of(Kind.SLC)},
    "decay": _series,
    "seriesstatistics": _series,
    "correctseries": lambda layers: {"INPUTS": layers.series(layers.of(Kind.COHERENCE))},
    "change": lambda layers: {"BEFORE": layers.series()},
    "snow": _snowy_pair,
    "composite": _composite,
    "wetsnow": _wet_snow,
    "accuracy": _accuracy,
    "detectability": _detectability,
    "detectabilitycheck": lambda layers: {"COHERENCE": 0.5, "GRADIENT": 1e-4},
    "precision": lambda layers: {"COHERENCE": layers.best(_COHERENCE, lambda one: one.kind is Kind.COHERENCE)},
    "fusedems": lambda layers: {"INPUTS": layers.set_of(Kind.HEIGHT)},
    "comparedems": _comparison,
}


def _for_tool(algorithm: Any, layers: _Layers) -> Choices:
    """By its rule, and any other input that it needs by what that input holds."""
    choices = _RULES.get(algorithm.name(), lambda layers: {})(layers)
    for parameter in algorithm.parameterDefinitions():
        kinds = _HOLDS.get(parameter.metadata().get("insar_holds", ""))
        if kinds and not parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            found = layers.of(*kinds)
            choices.setdefault(parameter.name(), _first(found) if parameter.type() == "raster" else found)
    return choices


def _for_model(model: Any, layers: _Layers) -> Choices:
    """What the steps that take its inputs would open on."""
    choices: Choices = {}
    slc_inputs = set()
    steps = model.childAlgorithms().values()
    if any(step.algorithmId() == "insar:import" for step in steps):  # its product may lie anywhere
        return choices
    for step in steps:
        own = _for_tool(step.algorithm(), layers)
        for name, sources in step.parameterSources().items():
            for given in filter(None, (source.parameterName() for source in sources)):
                choices[given] = choices.get(given) or own.get(name)
                if step.algorithmId() == "insar:coherence" and name in ("REFERENCE", "SECONDARY"):
                    slc_inputs.add(given)
    if any(step.algorithmId() == "insar:snow" for step in steps):  # only the last date has snow
        names = [one.parameterName() for one in model.orderedParameters() if one.parameterName() in slc_inputs]
        choices.update(zip(reversed(names), reversed(layers.slcs_by_date())))
    return choices
