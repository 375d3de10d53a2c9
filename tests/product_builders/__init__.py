"""Small products, laid out as each processor's own writer does it. Each builder returns the path to import.

Every module names the writer's code or the real header that it follows.
"""

from files import UTM, write

from ._asf_and_comet import hyp3, licsar
from ._gamma import gamma, gamma_dem_par, gamma_par, roipac, roipac_interferogram
from ._hdf import mintpy, nisar, opera
from ._isce import alos2_app, isce_image, isce_stack, stripmap_app, tops_app
from ._plain import iq_bands, iq_files
from ._scene import COHERENCE, COLUMN, LATITUDE, LONGITUDE, ROW, SHAPE, SLCS, looked, save
from ._snap import dimap, snap_geotiff, znap

__all__ = [
    "COHERENCE", "COLUMN", "LATITUDE", "LONGITUDE", "ROW", "SHAPE", "SLCS", "UTM",
    "alos2_app", "dimap", "gamma", "gamma_dem_par", "gamma_par", "hyp3", "iq_bands", "iq_files", "isce_image",
    "isce_stack", "licsar", "looked", "mintpy", "nisar", "opera", "roipac", "roipac_interferogram", "save",
    "snap_geotiff", "stripmap_app", "tops_app", "write", "znap",
]  # fmt: skip
