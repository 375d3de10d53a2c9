"""GeoTIFFs that have no header."""

import numpy as np
from files import write

from ._scene import SLCS


def iq_bands(folder):
    return write(folder / "subset_20200104.tif", np.array([SLCS[0].real, SLCS[0].imag, np.abs(SLCS[0])]))


def iq_files(folder):
    write(folder / "i_VV_04Jan2020.tif", SLCS[0].real.astype("i2"))
    return write(folder / "q_VV_04Jan2020.tif", SLCS[0].imag.astype("i2"))
