"""What a snow map rests on, what it leaves open and what would settle that, in words."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...core.snow.decision import Doubt, Evidence, SnowModel
from ...core.snow.snow_cover import CANNOT_TELL, NO_SNOW, SNOW
from ...running.job import Job
from ._classifier import Cause
from ._layers import SnowInputs
from ._scene import time_span
from ._thresholds import Thresholds

_MUCH = 0.25  # of the scene; with more undecided, the map's totals mislead
_ALL_INCOHERENT = 0.95
_HARDLY_ANY = 0.005
_WEAKER = 0.7
_SWAPPED = 0.05
_DOUBTS = {
    Doubt.NOTHING_LOST: "it forms no area of its own",
    Doubt.NO_CONTROL: "hardly any ground is coherent, as after a long time span or over vegetation",
    Doubt.ONE_MODE: "coherence is low all over, with no clear step between ground that kept it and ground that lost it",
    Doubt.PARTLY_COHERENT: "that ground keeps more coherence than snow would, as forest and crops do",
    Doubt.BRIGHTER: "that ground is brighter than the coherent ground, as forest is",
    Doubt.TROPICAL: "the scene is in the tropics, where snow lies only on the highest mountains",
    Doubt.LOW_LYING: "that ground does not lie above the coherent ground, so it is probably vegetation",
}


def history(inputs: SnowInputs, found: Thresholds, infers: bool) -> str:
    rule = f"is below {found.coherence:.3f}"
    if found.model and found.model.evidence is Evidence.SNOW_FREE_PAIR and inputs.reference:
        rule = f"is lost against '{inputs.reference.name}'"
    elif found.model and found.model.evidence is not Evidence.COHERENT_GROUND:
        rule = "is lost" if found.line else "is lost, of which there is no evidence"
    water = "no water" if found.water is None else f"water below {found.water:.4g} in '{inputs.intensity.raster.name}'"
    line = f", with a snow line at {found.line.height:.0f} m" if found.line and (found.model or infers) else ""
    return f"Snow where coherence {rule}{line}{' that fills the gaps' if line and infers else ''}, {water}"


def explain(inputs: SnowInputs, found: Thresholds, by_cause: np.ndarray, infers: bool, job: Job) -> tuple[str, ...]:
    """Log the findings, and return those that are not warnings, for the head of the report."""
    shares = by_cause / by_cause.sum()
    notes: list[str] = []

    def note(text: str, is_caveat: bool = False) -> None:
        (job.warn if is_caveat else job.info)(text)
        notes.extend([] if is_caveat else [text])

    model, undecided = found.model, shares[:, CANNOT_TELL]
    if model:
        _explain_evidence(inputs, model, shares, note)
    if undecided[Cause.NO_EVIDENCE] and not (model and model.doubt):
        share = undecided[Cause.NO_EVIDENCE]
        note(f"Cannot tell on {_percent(share)} of the scene: {_why_open(inputs, found, infers)}", share > _MUCH)
    for cause, where in ((Cause.LAYOVER_OR_SHADOW, "in layover or shadow"), (Cause.MASK, "under the mask")):
        if undecided[cause]:
            note(f"Cannot tell on {_percent(undecided[cause])} of the scene, which lies {where}.")
    if infers and found.line:
        bare, snow = shares[Cause.NO_EVIDENCE :, [NO_SNOW, SNOW]].sum(axis=0)
        note(
            f"{_percent(bare + snow)} of the scene was inferred from its height, and not observed: "
            f"{_percent(snow)} as snow and {_percent(bare)} as no snow.",
            bare + snow > _MUCH,
        )
    elif infers:
        note("Nothing was inferred from height, because the scene shows no snow line.", is_caveat=True)
    return tuple(notes)


def _explain_evidence(inputs: SnowInputs, model: SnowModel, shares: np.ndarray, note: Callable[..., None]) -> None:
    snow, undecided = shares[Cause.NONE, SNOW], shares[Cause.NO_EVIDENCE, CANNOT_TELL]
    label = inputs.coherence.label
    if model.doubt and model.doubt is not Doubt.NOTHING_LOST:
        everywhere = undecided > _ALL_INCOHERENT * (undecided + shares[Cause.NONE, NO_SNOW])
        cause = (
            f"{label} is incoherent everywhere. Either snow covers the whole scene, or the pair is useless (a long "
            "baseline or time span, or poor coregistration)"
            if everywhere
            else f"Nothing shows that its low coherence comes from snow: {_DOUBTS[model.doubt]}"
        )
        note(f"Cannot tell on {_percent(undecided)} of the scene. {cause}. {_what_to_add(inputs, model)}", True)
    elif snow < _HARDLY_ANY and shares[Cause.NONE, NO_SNOW] > undecided:
        note(
            "Coherence shows little or no snowfall or melt between the dates. Dry snow that lay on both dates "
            "keeps coherence and is not seen, so 'No snow' here means no change. To map such snow, pair a snowy "
            "date with a snow-free one.",
            True,
        )
        if model.doubt and undecided:
            note(
                f"Cannot tell on {_percent(undecided)} of the scene, in scattered spots. {_what_to_add(inputs, model)}"
            )
    if model.pair_is_unlike and inputs.reference:
        days = time_span(inputs.coherence), time_span(inputs.reference)
        why = (
            f"it spans {days[1]:g} days against {days[0]:g}" if all(days) else "only the steadiest ground kept its own"
        )
        note(
            f"{inputs.reference.label} is not taken as evidence of snow: {why}, so time alone may have taken the "
            "coherence.",
            True,
        )
    if model.evidence is Evidence.SNOW_FREE_PAIR:
        note(
            "Snow is ground that lost the coherence which it has in the snow-free pair. "
            f"Bare ground has {model.gain:.1f} times that coherence in this pair."
        )
        if model.gained_share > _SWAPPED:
            note(
                f"{_percent(model.gained_share)} of the land is coherent in this pair, but not in the snow-free one. "
                "Check whether the two are swapped, or the snow-free pair had snow or a longer time span.",
                True,
            )
        if model.gain < _WEAKER:
            note(f"{label} is much lower than the snow-free one all over. Thin snow can do that, as can rain.", True)
        if model.snow_share > _ALL_INCOHERENT:
            note(
                "Nearly all ground has lost its coherence. That is snow only if the two pairs have a similar time "
                "span and baseline, and are both well coregistered.",
                True,
            )
    elif model.evidence is Evidence.SNOW_LINE:
        note(
            "Snow is incoherent ground above the snow line. Glaciers and forest up there look the same; "
            "a snow-free pair would tell them apart."
        )
    elif model.evidence is Evidence.COHERENT_GROUND and snow >= _HARDLY_ANY:
        note(
            "Snow here rests only on coherent ground of like brightness elsewhere in the scene. Dense forest, crops "
            f"and glaciers can look the same. {_what_to_add(inputs, model)}",
            True,
        )
    if model.line:
        note(f"Height explains the snow, and is used in the decision. The snow line is at {model.line.height:.0f} m.")
    elif inputs.terrain and snow >= _HARDLY_ANY:
        note(f"Height in '{inputs.terrain.dem.name}' does not explain the snow, so it has no part in deciding it.")


def _why_open(inputs: SnowInputs, found: Thresholds, infers: bool) -> str:
    model = found.model
    if model is None or model.evidence is Evidence.SNOW_FREE_PAIR:
        why, remedy = "the snow-free pair is incoherent or missing there too, as in forest", ""
    elif model.evidence is Evidence.SNOW_LINE:
        why, remedy = "it is incoherent, but not above the snow line, as forest is", _what_to_add(inputs, model)
    else:
        why, remedy = "it is incoherent, but brighter or more coherent than snow", _what_to_add(inputs, model)
    if found.line and not infers:
        remedy += " 'Infer from height' fills it from the snow line."
    elif not inputs.terrain and not remedy:
        remedy = "In mountains, add a DEM and choose 'Infer from height' to fill it."
    return f"{why}. {remedy.strip()}".strip()


def _what_to_add(inputs: SnowInputs, model: SnowModel) -> str:
    dem = "" if inputs.terrain or model.doubt is Doubt.NO_CONTROL else ", or in mountains a DEM"
    return f"Add the coherence of a snow-free pair with a similar time span{dem}."


def _percent(share: float) -> str:
    return "under 0.1 %" if 0 < share < 0.0005 else f"{100 * share:.1f} %"
