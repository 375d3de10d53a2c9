"""The accuracy of change detection and of the decay fit."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from checkout import SHARED
from harness import Table, files, scenes
from insar_toolbox.core.dates import dates_in
from insar_toolbox.core.time_series.change import CANNOT_TELL, LOSS, MISSING
from insar_toolbox.workflows import Job, fit_decay
from insar_toolbox.workflows.time_series.change import map_change
from osgeo import gdal
from scipy.special import ndtri

QUIET = Job(warn=lambda text: None)
SEEDS = range(5)
MEXICO = sorted((SHARED / "data/s1-mexico-gamma/geotiffs").glob("*_cc.tif"))
HOUSTON = sorted((SHARED / "data/s1-houston-coherence").glob("coh_*.tif"))


def run(folder: Path) -> list[Table]:
    events = [scenes.event(seed) for seed in SEEDS]
    return [_detection(folder, events), _rates(folder, events), _mexico(folder), _decay(folder)]


def _percent(share: float, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f}"


def _change(folder: Path, before: Sequence[Path], across: Path, rate: float = 0.01) -> tuple[np.ndarray, np.ndarray]:
    classes, score = folder / "classes.tif", folder / "score.tif"
    map_change(before, across, classes, false_alarm=rate, output_score=score, job=QUIET)
    return files.read(classes), files.read(score)


def _simulated(folder: Path, maps: np.ndarray, rate: float = 0.01) -> tuple[np.ndarray, np.ndarray]:
    dates = [datetime.date(2021, 1, 1) + datetime.timedelta(12 * step) for step in range(len(maps) + 1)]
    *before, across = (
        files.write(folder / f"coh_{first:%Y%m%d}_{second:%Y%m%d}.tif", one, **files.UTM)
        for first, second, one in zip(dates, dates[1:], maps)
    )
    return _change(folder, before, across, rate)


def _found(score: np.ndarray, struck: np.ndarray) -> float:
    return float(np.mean(score[struck] > np.quantile(score[~struck], 0.99)))


def _detection(folder: Path, events: list[tuple[np.ndarray, np.ndarray]]) -> Table:
    figures: dict[str, list[list[float]]] = {}

    def add(name: str, struck: np.ndarray, classes: np.ndarray | None, score: np.ndarray) -> None:
        lost = np.full(struck.shape, np.nan) if classes is None else classes == LOSS
        figures.setdefault(name, []).append([_found(score, struck), lost[struck].mean(), lost[~struck].mean()])

    for maps, struck in events:
        fisher = np.arctanh(maps)
        add("Last map less the one before", struck, None, maps[-2] - maps[-1])
        add("z-score against the history", struck, None, (fisher[:-1].mean(0) - fisher[-1]) / fisher[:-1].std(0))
        for count in (11, 4, 2, 1):
            add(f"This tool, {count} earlier", struck, *_simulated(folder, maps[-count - 1 :]))
        wide, halved = np.indices(struck.shape)[1] < struck.shape[1] // 2, maps[:-1].copy()
        halved[-1, wide] /= 2
        add("This tool, half the scene halved", wide, *_simulated(folder, halved))

    def spread(values: np.ndarray, digits: int) -> str:
        low, mean, high = (_percent(one, digits) for one in (values.min(), values.mean(), values.max()))
        return "" if np.isnan(values).any() else f"{mean} ({low} to {high})"

    return Table(
        "Change on simulated events",
        "Simulated: towns, fields and forest in 256 x 256 pixels at 20 looks, where small patches lose 30 to 70 % of "
        f"their coherence. Mean and range in percent over seeds {SEEDS[0]} to {SEEDS[-1]}, which were not tuned on. "
        "Looks are not given. The last row counts its forest as struck, though that cannot be told.",
        ["Method", "Found at 1 % false alarms", "Struck, classed as loss", "Untouched, classed as loss"],
        [[name, *map(spread, np.transpose(rows), (0, 0, 2))] for name, rows in figures.items()],
    )


def _rates(folder: Path, events: list[tuple[np.ndarray, np.ndarray]]) -> Table:
    results = [_simulated(folder, maps[:-1]) for maps, _ in events]
    scores = np.concatenate([score[classes < CANNOT_TELL] for classes, score in results])
    return Table(
        "The false alarm rate",
        "The same simulation, judging the last map before the event. Percent of the judged pixels, over all seeds.",
        ["Asked for", "Found"],
        [[f"{100 * rate:g}", _percent(np.mean(scores > ndtri(1 - rate)), 2)] for rate in (0.001, 0.01, 0.05, 0.1)],
    )


def _days(path: Path) -> int:
    first, second = dates_in(path.name)
    return (second - first).days


def _mexico(folder: Path) -> Table:
    halved = np.zeros((60, 100), bool)
    halved[8:11, 40:43] = halved[44:50, 12:18] = halved[30:50, 45:70] = True
    (folder / "halved").mkdir()
    rows = []
    for across in (path for path in MEXICO if _days(path) <= 24):
        others, source = [path for path in MEXICO if path != across], gdal.Open(str(across))
        classes, _ = _change(folder, others, across)
        values = source.ReadAsArray() * np.where(halved, 0.5, 1)
        struck = files.write(folder / "halved" / across.name, values, source.GetGeoTransform(), source.GetProjection())
        found = np.mean(_change(folder, others, struck)[0][halved] == LOSS)
        loss = np.mean(classes[classes != MISSING] == LOSS)
        rows.append([" to ".join(map(str, dates_in(across.name))), _percent(loss), _percent(found)])
    return Table(
        "Change on real maps",
        "Real: 30 Sentinel-1 maps of Mexico City, with no known event. Each pair of up to 24 days is given all the "
        "others as its history, and is then judged again with patches of 3 x 3, 6 x 6 and 20 x 25 pixels halved. "
        "These maps were also looked at while the method was made.",
        ["Pair", "Loss (%)", "Halved pixels found (%)"],
        rows,
    )


def _decay(folder: Path) -> Table:
    def fitted(paths: Sequence[Path], window: int) -> np.ndarray:
        outputs = [folder / f"{name}.tif" for name in ("tau", "end")]
        fit_decay(paths, outputs[0], output_long_term=outputs[1], window=window, job=QUIET)
        return np.array([files.read(path) for path in outputs])

    def agreement(paths: Sequence[Path], window: int) -> str:
        first, second = (np.log(fitted(paths[start::2], window)[0]) for start in (0, 1))
        both = ~np.isnan(first + second)
        return f"{np.corrcoef(first[both], second[both])[0, 1]:.2f} on {_percent(both.mean(), 0)} %"

    steady = np.mean([files.read(path) / 255 for path in HOUSTON], axis=0) > 0.5
    rows = []
    for name, window in (("With like neighbours", 21), ("Each pixel alone", 1)):
        days, long_term = ~np.isnan(fitted(HOUSTON, window))
        mexico = fit_decay(MEXICO, folder / "tau.tif", window=window, job=QUIET)
        halves = (agreement(paths, window) for paths in (HOUSTON, sorted(HOUSTON, key=_days)))
        shares = days.mean(), long_term[steady].mean(), mexico.fixed_share, mexico.rate_share
        rows.append([name, *map(_percent, shares), *halves])
    return Table(
        "Decay on real series",
        "Real: 92 Sentinel-1 maps near Houston, of 12 to 768 days, which share one date, and the 30 of Mexico City, of "
        "12 to 132 days. Steady ground has a mean above 0.5. The last columns correlate the logarithms of the time "
        "constants from two interleaved halves of Houston's pairs. Interleaving by span puts every pair before the "
        "common date in one half, and those decay faster. "
        "The neighbourhood's defaults were chosen with Houston in view.",
        [
            "Fit",
            "Houston: time constant (%)",
            "Its steady ground: long-term (%)",
            "Mexico: time constant (%)",
            "Mexico: initial rate (%)",
            "Halves by date",
            "Halves by span",
        ],
        rows,
    )
