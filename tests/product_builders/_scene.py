"""The pixels that every builder writes."""

import numpy as np

SHAPE = (12, 20)
_PARTS = np.random.default_rng(0).integers(-300, 300, (3, 2, *SHAPE))
SLCS = (_PARTS[:, 0] + 1j * _PARTS[:, 1]).astype("c8")
SLCS[0, 0, 0] = 100j
COHERENCE = np.linspace(0.1, 0.9, SHAPE[0] * SHAPE[1], dtype="f4").reshape(SHAPE)
ROW, COLUMN = np.indices(SHAPE)
LATITUDE, LONGITUDE = 50 - 1e-4 * (ROW + 0.5), 8 + 1e-4 * (COLUMN + 0.5)


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content.tobytes())
    return path


def looked(values, rows, columns):
    """The means of whole blocks."""
    down, across = values.shape[0] // rows, values.shape[1] // columns
    return values[: down * rows, : across * columns].reshape(down, rows, across, columns).mean(axis=(1, 3))
