"""Fits the adaptive estimator's constants, for a pair or for a stack, and prints them. It takes a few minutes.

    python3 benchmarks/fit_adaptive.py pair|stack [iterations]

The scenes are made here, and are not those on which the estimator is reported.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Callable, NamedTuple

import numpy as np
from harness import scenes
from insar_toolbox.core.coherence import _detail, adaptive
from insar_toolbox.core.coherence import estimator as estimator_module
from insar_toolbox.core.coherence.estimator import Estimator
from insar_toolbox.core.coherence.estimator_settings import EstimatorSettings
from insar_toolbox.core.coherence.speckle_measurement import measure_pair_speckle
from insar_toolbox.core.time_series import stack_estimator
from scipy import ndimage
from scipy.spatial import cKDTree

SIDE = 160
INSIDE = np.s_[6:-6, 6:-6]
ROWS, COLUMNS = np.indices((SIDE, SIDE))
PAIR_CONSTANTS = [
    *((adaptive, name) for name in ("FIRST_PASS", "SECOND_PASS", "_DETAIL_SCALES", "_POWER_GUIDE", "_EXPONENTS")),
    (estimator_module, "AVERAGING"),
    (_detail, "_FITTED"),
]
STACK_CONSTANTS = [(stack_estimator, "_FITTED")]
DATES, PAIRS = 10, ((0, 1), (3, 4), (4, 7), (1, 8))
WHITE_WEIGHT = 0.8  # nearly all real SLCs are oversampled
EDGE_PENALTY, GENTLE = 7, 0.02  # on steps between pixels beyond that size, on rough ground, which has no edges
NUDGE, DAMPING = 0.03, 2e-4


class Ground(NamedTuple):
    coherence: np.ndarray
    decibels: np.ndarray
    phase: np.ndarray


def _noise(rng: np.random.Generator, *widths: float) -> np.ndarray:
    field = sum(
        width * ndimage.gaussian_filter(rng.standard_normal(ROWS.shape), width, mode="wrap") for width in widths
    )
    return (field - np.mean(field)) / np.std(field)


def _curves(rng: np.random.Generator, narrowest: float, widest: float) -> Iterator[np.ndarray]:
    for _ in range(2):
        angle = rng.uniform(0, np.pi)
        across = (COLUMNS - SIDE / 2) * np.cos(angle) + (ROWS - SIDE / 2) * np.sin(angle) - rng.uniform(-60, 60)
        yield np.abs(across + rng.uniform(0, 3) * _noise(rng, 25)) < rng.uniform(narrowest, widest) / 2


def fields(rng: np.random.Generator) -> Ground:
    count = SIDE**2 // rng.integers(24, 36) ** 2
    label = cKDTree(rng.uniform(0, SIDE, (count, 2))).query(np.dstack([ROWS, COLUMNS]))[1]
    coherence = np.clip(rng.uniform(-0.1, 0.92, count), 0, 1)
    decibels = rng.uniform(4, 10) * coherence + rng.normal(0, 3.2, count)
    ground = Ground(coherence[label], decibels[label], rng.normal(0, 0.25, count)[label])
    for ditch in _curves(rng, 2, 5):
        ground.coherence[ditch], ground.decibels[ditch] = 0, rng.uniform(-12, -6)
    return ground


def marks(rng: np.random.Generator) -> Ground:
    coherence = rng.uniform(0.7, 0.88) + 0.015 * _noise(rng, 10)
    centres = rng.uniform(0, SIDE, (12, 2))
    for mark in [*_curves(rng, 2, 7), *(np.hypot(ROWS - i, COLUMNS - j) < rng.uniform(2, 6) for i, j in centres)]:
        coherence[mark] = rng.uniform(0, 0.25)
    return Ground(coherence, np.zeros(ROWS.shape), 0.3 * _noise(rng, 20))


def rough(rng: np.random.Generator) -> Ground:
    field, likeness = _noise(rng, 1.2, 2.5, 5, 12), rng.uniform(0.2, 0.6)
    coherence = np.clip(np.tanh(rng.uniform(0.55, 0.9) + rng.uniform(0.16, 0.25) * field), 0, 1)
    decibels = 2 * (likeness * field + (1 - likeness**2) ** 0.5 * _noise(rng, 1, 2, 5, 12))
    return Ground(coherence, decibels, 0.3 * _noise(rng, 20))


def patchy(rng: np.random.Generator) -> Ground:
    bare = 1 / (1 + np.exp(-(_noise(rng, 3, 8, 16, 16) + 0.4) * rng.uniform(2.5, 6)))
    coherence = np.clip(0.06 + bare * (0.8 + 0.03 * _noise(rng, 2, 6)), 0, 0.97)
    return Ground(coherence, rng.uniform(0, 3) * bare + 0.8 * _noise(rng, 0.7, 2, 6), 0.3 * _noise(rng, 20))


def town(rng: np.random.Generator) -> Ground:
    built = _noise(rng, 0.7, 1, 2, 6)
    coherence = np.clip(np.tanh(0.9 + 0.4 * built + 0.45 * _noise(rng, 1, 1.5, 4)), 0, 0.98)
    return Ground(coherence, 6 * built + 1.5 * np.maximum(built, 0) ** 2, 0.15 * _noise(rng, 1.5, 5))


def steps(rng: np.random.Generator) -> Ground:
    """Three even strips."""
    levels = np.array([0, rng.uniform(0.25, 0.45), rng.uniform(0.6, 0.9)])[COLUMNS * 3 // SIDE]
    return Ground(levels, 10 * levels, np.zeros(ROWS.shape))


# Each kind of ground with its weight, which is about the inverse of the error that can be reached on it.
Kind = Callable[[np.random.Generator], Ground]
PAIR_SCENES: list[tuple[Kind, float]] = [
    (fields, 1.35),
    (fields, 1.35),
    (marks, 0.95),
    (marks, 0.95),
    (marks, 0.95),
    (rough, 0.9),
    (rough, 0.9),
    (patchy, 0.8),
    (town, 0.3),
]
STACK_SCENES: list[tuple[Kind, float]] = [(fields, 1), (marks, 0.6), (steps, 2.5)]
UNIFORM, UNIFORM_WEIGHTS = (0, 0.4, 0.7), (0.7, 0.9)  # of the error and of its mean


def _estimator(oversampled: bool) -> Estimator:
    speckle = measure_pair_speckle([scenes.pair(1, 0.3, (512, 512), oversampled)])
    assert speckle is not None
    return Estimator.prepare(EstimatorSettings(), speckle)


def _padded(image: np.ndarray, estimator: Estimator) -> np.ndarray:
    return np.pad(image.astype(np.complex64), estimator.margin(False)[0], "reflect")


def _weighted(error: np.ndarray, weight: float) -> np.ndarray:
    return error.ravel() * (weight / error.size**0.5)


def pair_problem() -> Callable[[], np.ndarray]:
    """The function whose squares are to be least. Each speckle's scenes lie one above the other."""
    cases = []
    for oversampled in (False, True):
        rng = np.random.default_rng([77, oversampled])
        grounds = [kind(rng) for kind, _ in PAIR_SCENES]
        grounds += [Ground(np.full(ROWS.shape, level), *np.zeros((2, SIDE, SIDE))) for level in UNIFORM]
        truth, decibels, phase = map(
            np.vstack, zip(*(one._replace(decibels=one[1] - one[1].mean()) for one in grounds))
        )
        reference, secondary = scenes.pair(5000 + oversampled, truth, truth.shape, oversampled, 10 ** (decibels / 20))
        estimator = _estimator(oversampled)
        cases.append(
            (estimator, _padded(reference, estimator), _padded(secondary * np.exp(1j * phase), estimator), truth)
        )

    def residuals() -> np.ndarray:
        by_speckle = []
        for estimator, reference, secondary, truth in cases:
            parts = []
            found = estimator.estimate(reference, secondary, details=False).coherence.reshape(-1, SIDE, SIDE)
            truths = truth.reshape(found.shape)
            for (kind, weight), ours, true in zip(PAIR_SCENES, found, truths):
                # Towns are judged on Fisher's scale, on which 0.9 and 0.97 are far apart.
                error = np.arctanh(0.97 * ours) - np.arctanh(0.97 * true) if kind is town else ours - true
                parts.append(_weighted(error[INSIDE], weight))
                if kind is rough:
                    parts += [
                        _weighted(np.maximum(np.abs(np.diff(ours[INSIDE], axis=axis)) - GENTLE, 0), EDGE_PENALTY)
                        for axis in (0, 1)
                    ]
            for error in (found - truths)[len(PAIR_SCENES) :, 16:-16, 16:-16]:
                parts += [
                    _weighted(error, UNIFORM_WEIGHTS[0]),
                    _weighted(error.mean(keepdims=True), UNIFORM_WEIGHTS[1]),
                ]
            by_speckle.append(np.concatenate(parts))
        return np.concatenate([WHITE_WEIGHT * by_speckle[0], by_speckle[1]]).astype(np.float32)

    return residuals


def stack_problem() -> Callable[[], np.ndarray]:
    """Likewise. Coherence decays from date to date, and date 4 alone has tracks, a flood and a ploughed field."""
    rng = np.random.default_rng(78)
    level, decibels, _ = map(np.hstack, zip(*(kind(rng) for kind, _ in STACK_SCENES)))
    kept = np.ones((DATES, *level.shape))
    kept[4, :, SIDE : 2 * SIDE] = marks(rng).coherence > 0.5
    kept[4, 50:110, 50:110] = kept[4, 40:100, -75:-20] = 0
    flood = np.where(np.arange(level.shape[1]) < SIDE, 0.2 + 0.8 * kept, 1)
    estimator, decay = _estimator(True), 0.88
    slcs, common = [], scenes.speckle(rng, level.shape, True)
    for share, dimming in zip(level * kept, flood):
        common = decay * common + (1 - decay**2) ** 0.5 * scenes.speckle(rng, level.shape, True)
        slc = share**0.5 * common + (1 - share) ** 0.5 * scenes.speckle(rng, level.shape, True)
        slcs.append(_padded(slc * dimming * 10 ** (decibels / 20), estimator))

    def residuals() -> np.ndarray:
        stack, parts = stack_estimator.StackEstimator(estimator, slcs), []
        for first, second in PAIRS:
            error = stack.coherence(first, second, None) - level * kept[first] * kept[second] * decay ** (
                second - first
            )
            parts += [_weighted(one[INSIDE], weight) for one, (_, weight) in zip(np.hsplit(error, 3), STACK_SCENES)]
        return np.concatenate(parts).astype(np.float32)

    return residuals


def fit(residuals: Callable[[], np.ndarray], constants: list[tuple[ModuleType, str]], iterations: int) -> None:
    """Damped Gauss-Newton steps in the constants' logarithms."""
    originals = [getattr(*place) for place in constants]

    def at(logs: np.ndarray) -> np.ndarray:
        values = iter(float(f"{value:.3g}") for value in np.exp(logs))
        for (module, name), original in zip(constants, originals):
            setattr(module, name, getattr(original, "_make", tuple)(next(values) for _ in original))
        return residuals()

    logs = np.log(np.concatenate(originals))
    now = at(logs)
    for _ in range(iterations):
        slopes = np.array([(at(logs + nudge) - now) / NUDGE for nudge in NUDGE * np.eye(len(logs))])
        step = -np.linalg.solve(slopes @ slopes.T + DAMPING * np.eye(len(logs)), slopes @ now)
        tries = [logs + np.clip(length * step, -0.7, 0.7) for length in (0, 0.4, 1, 2)]
        logs = min(tries, key=lambda one: float(np.sum(at(one) ** 2)))
        before, now = now, at(logs)
        print(f"Sum of squares from {before @ before:.5f} to {now @ now:.5f}", flush=True)
    for module, name in constants:
        print(name, "=", getattr(module, name))


if __name__ == "__main__":
    problem, fitted = {"pair": (pair_problem, PAIR_CONSTANTS), "stack": (stack_problem, STACK_CONSTANTS)}[sys.argv[1]]
    fit(problem(), fitted, int(sys.argv[2]) if len(sys.argv) > 2 else 4)
