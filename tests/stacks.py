"""Tian and Liao's experiment, simulated: 20 Envisat dates over forest, bare land and water."""

import datetime

import numpy as np
from files import UTM, write, write_polygons

# Their table 1.
DAYS = (
    "20051105 20051210 20060325 20060429 20060603 20060708 20060812 20060916 20061021 20061125 "
    "20061230 20070310 20070414 20070519 20070623 20070728 20070901 20071006 20071110 20071215"
)
DATES = [datetime.datetime.strptime(day, "%Y%m%d").date() for day in DAYS.split()]
# initial and long-term coherence, time constant in days, backscatter in dB
COVERS = {"forest": (0.6, 0.08, 90, -8), "bare land": (0.85, 0.25, 220, -12), "water": (0, 0, 1, -22)}
RADAR = {"wavelength": 0.056236, "slant_range": 850e3, "range_bandwidth": 16, "incidence": 23}
CRITICAL_BASELINE = 16e6 * 0.056236 * 850e3 * np.tan(np.radians(23)) / 299792458


class Stack:
    """Three upright strips, with oversampled speckle. Baselines differ by up to 600 m, and leave flat-earth fringes."""

    def __init__(self, folder, scenes, shape=(96, 192), count=20, seed=0):
        rng = np.random.default_rng(seed)
        self.dates, self.baselines = DATES[:count], np.round(rng.uniform(-300, 300, count))
        self.cover = np.arange(shape[1]) * 3 // shape[1]
        lags = np.array([[abs((a - b).days) for a in self.dates] for b in self.dates])
        self.temporal = np.array([low + (high - low) * np.exp(-lags / days) for high, low, days, _ in COVERS.values()])
        self.total = self.temporal * (1 - np.abs(np.subtract.outer(self.baselines, self.baselines)) / CRITICAL_BASELINE)
        slcs = np.array([scenes.speckle(rng, shape, oversampled=True).astype("c8") for _ in self.dates])
        for code, cover in enumerate(COVERS.values()):
            mixing = np.linalg.cholesky(np.where(np.eye(count), 1, self.total[code])) * 10 ** (cover[3] / 20)
            slcs[:, :, self.cover == code] = np.tensordot(mixing.astype("c8"), slcs[:, :, self.cover == code], 1)
        cycles = self.baselines / CRITICAL_BASELINE * 16 / 19.2
        slcs *= np.exp(2j * np.pi * cycles[:, None, None] * np.arange(shape[1])).astype("c8")
        folder.mkdir(exist_ok=True)
        self.paths = [write(folder / f"slc_{date:%Y%m%d}.tif", slc, **UTM) for date, slc in zip(self.dates, slcs)]
        self.table = folder / "baselines.csv"
        self.table.write_text("date,baseline\n" + "".join(f"{d},{b}\n" for d, b in zip(self.dates, self.baselines)))
        width, bottom = 20 * shape[1] / 3, 5000000 - 20 * shape[0]
        boxes = {name: (500160 + n * width, bottom, 499840 + (n + 1) * width, 5000000) for n, name in enumerate(COVERS)}
        self.zones = write_polygons(folder / "zones.geojson", boxes)
