"""What a reader of a change map must know: how weak its history is, and what was taken as weather."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from ...core.time_series.change import CANNOT_TELL, CLASS_NAMES, ChangeModel
from ...running.job import Job
from ._series import Series, named

_SHORT_HISTORY = 4  # maps; with fewer, fields cannot be told from steady ground
_UNUSUAL_WEATHER = 0.15  # the share of coherence by which a whole map differs
_POOR_GUIDE = 1.25  # a factor
_OTHER_SPAN = 1.25  # a factor
_MOSTLY_BLIND = 0.5


def warn_of_history(series: Series, false_alarm: float, model: ChangeModel, job: Job) -> None:
    earlier = len(series.rasters) - 1
    if earlier == 1:
        job.warn(
            "With only one earlier map the result is weak. It cannot tell steady ground from ground that often "
            "changes, such as fields, so in mixed land expect it to miss most of the small losses. The false "
            f"alarm rate is rough: it assumes that chance losses mirror gains. Add maps, {_SHORT_HISTORY} or more."
        )
    elif earlier < _SHORT_HISTORY:
        job.warn(
            f"With only {earlier} earlier maps the result is weak where ground often changes, as in fields, and the "
            f"false alarm rate is rough. Add maps, {_SHORT_HISTORY} or more."
        )
    if model.eventful:
        job.warn(
            f"Earlier maps with wide losses of their own: {named([series.rasters[n] for n in model.eventful])}. They "
            "do not set the false alarm rate, but a new loss in the same places is harder to find. Consider leaving "
            "them out."
        )
    if NormalDist().inv_cdf(1 - false_alarm) > model.loss.scores[-1]:
        job.warn(
            f"The history has too few pixels to measure a false alarm rate of {false_alarm:g}: it is extrapolated."
        )


def warn_of_weather(series: Series, model: ChangeModel, job: Job) -> None:
    weather, label = model.weather, series.rasters[-1].label
    whole = f"{label} as a whole has {100 * weather.kept:.0f} % of the coherence that its history leads one to expect."
    if weather.span_excess > _OTHER_SPAN:
        job.warn(
            f"{label} spans {series.days[-1]:g} days, and the earlier maps {series.days[:-1].min():g} to "
            f"{series.days[:-1].max():g}. What that does to coherence is taken from the map itself, so a wide event "
            "may be missed, and ground that decays fast may read as change. Add earlier pairs of a like span."
        )
    if not weather.is_weather:
        job.warn(
            f"{whole} That is too low to allow for as weather, so most of it reads as loss. If snow or a storm is "
            "the cause, choose another pair."
        )
    elif weather.kept < 1 - _UNUSUAL_WEATHER:
        job.warn(
            f"{whole} That is allowed for as weather. An event that covers the whole map would look the same, so "
            "include untouched ground. Uneven weather gives patches of false alarms."
        )
    elif weather.kept > _POOR_GUIDE:
        job.warn(f"{whole} That is allowed for, but such a history is a poor guide, so expect more false alarms.")
    else:
        job.info(f"{whole} That is allowed for as weather.")


def log_shares(counts: np.ndarray, job: Job) -> None:
    shares = counts / max(counts.sum(), 1)
    job.info(", ".join(f"{name} {100 * share:.1f} %" for name, share in zip(CLASS_NAMES, shares)) + ".")
    if shares[CANNOT_TELL] > _MOSTLY_BLIND:
        job.warn(
            f"In {100 * shares[CANNOT_TELL]:.0f} % of the map, coherence is usually too near the noise floor, or the "
            "earlier maps have no data, so a loss cannot be told. Shorter pairs or more looks would help."
        )
