"""HyP3 and LiCSAR: after real parameter files, and a real frame's folders."""

import numpy as np
from files import UTM, write

from ._scene import COHERENCE, COLUMN, SHAPE, SLCS, save


def hyp3(folder, burst=False):
    if burst:
        stem = "S1_056072_IW3_20200104_20200116_VV_INT80_1A2B"
        granules = [f"S1_056072_IW3_{day}T055035_VV_67BC-BURST" for day in (20200104, 20200116)]
    else:
        stem = "S1AA_20200104T055035_20200116T055035_VVP012_INT80_G_ueF_1A2B"
        granules = [f"S1A_IW_SLC__1SDV_{day}T055035_{day}T055102_030648_037000_ABCD" for day in (20200104, 20200116)]
    values = {
        "Reference Granule": granules[0], "Secondary Granule": granules[1], "Reference Pass Direction": "DESCENDING",
        "Reference Orbit Number": 30648, "Baseline": 58.3898, "UTC time": 21035.87, "Heading": -166.8,
        "Spacecraft height": 705239.4, "Earth radius at nadir": 6362008.4, "Slant range near": 803591.2,
        "Slant range center": 882714.7, "Slant range far": 961838.3, "Range looks": 20, "Azimuth looks": 4,
        "Range bandpass filter": "no", "Azimuth bandpass filter": "no",
        "Unwrapping type": "snaphu_mcf" if burst else "mcf",
    }  # fmt: skip
    write(folder / f"{stem}_corr.tif", COHERENCE, nodata=0, **UTM)
    write(folder / f"{stem}_amp.tif", np.abs(SLCS[0]) ** 2, nodata=0, **UTM)
    write(folder / f"{stem}_lv_theta.tif", np.float32(np.radians(90 - 35) * (COLUMN > 0)), **UTM)
    save(folder / f"{stem}.README.md.txt", "Baseline: not this file")
    return save(folder / f"{stem}.txt", "".join(f"{key}: {value}\n" for key, value in values.items()))


def licsar(folder):
    values = (
        "master=20200104\nheading=-12.0\navg_incidence_angle=39.1\ncentre_range_m=858000\ncentre_range_ok_m=878000\n"
    )
    save(folder / "metadata/metadata.txt", values)
    save(folder / "metadata/baselines", "20200104 20200116 -41.5 12\n20200104 20200128 10 24\n")
    write(folder / "metadata/044A_04913_071213.geo.U.tif", np.full(SHAPE, np.cos(np.radians(35)), "f4"), **UTM)
    coherence = save(folder / "interferograms/20200104_20200116/20200104_20200116.geo.cc.tif", "")
    return write(coherence, np.round(COHERENCE * 255).astype("u1"), **UTM)
