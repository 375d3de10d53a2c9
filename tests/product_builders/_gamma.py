"""GAMMA and ROI_PAC: after real parameter and .rsc files."""

import numpy as np

from ._scene import COHERENCE, SHAPE, SLCS, save

_IMAGE = {
    "title": "ASA_IM__0CNPDE Zürich", "sensor": "IS2", "date": "2020  1  4 9 30 1.5", "line_header_size": 0,
    "range_samples": SHAPE[1], "azimuth_lines": SHAPE[0], "range_looks": 1, "azimuth_looks": 1,
    "image_format": "FCOMPLEX", "image_geometry": "SLANT_RANGE", "heading": "-12.5   degrees",
    "range_pixel_spacing": "7.8   m", "azimuth_pixel_spacing": "4.05   m", "near_range_slc": "849925.9  m",
    "center_range_slc": "850000.0  m", "far_range_slc": "850074.1  m", "incidence_angle": "23.0   degrees",
    "azimuth_angle": "90.0000   degrees", "radar_frequency": "5.3310040e+09  Hz", "chirp_bandwidth": "1.6e+07  Hz",
    "doppler_polynomial": "30 1e-4 0 0  Hz     Hz/m     Hz/m^2     Hz/m^3",
    "sar_to_earth_center": "7160000   m", "earth_radius_below_sensor": "6370000   m",
}  # fmt: skip


def _lines(title, values):
    return f"{title}\n\n" + "".join(f"{key}: {value}\n" for key, value in values.items())


def gamma_par(path, values=None, **changes):
    """An image's parameter file, and the image if `values` are given."""
    if values is not None:
        save(path, values.astype(values.dtype.newbyteorder(">")))
        changes = {"azimuth_lines": values.shape[0], "range_samples": values.shape[1], **changes}
        changes.setdefault("image_format", "FCOMPLEX" if np.iscomplexobj(values) else "FLOAT")
    title = "Gamma Interferometric SAR Processor (ISP) - Image Parameter File"
    return save(path.with_name(path.name + ".par"), _lines(title, {**_IMAGE, **changes}))


def gamma_dem_par(path, **changes):
    """The grid of files.UTM, whose corner GAMMA gives as the first pixel's centre."""
    values = {
        "title": "dem", "DEM_projection": "UTM", "data_format": "REAL*4", "DEM_hgt_offset": 0.0, "DEM_scale": 1.0,
        "width": SHAPE[1], "nlines": SHAPE[0], "corner_north": "4999990.000   m", "corner_east": "500010.000   m",
        "post_north": "-20.0   m", "post_east": "20.0   m", "ellipsoid_name": "WGS 84",
        "ellipsoid_ra": "6378137.000  m", "projection_zone": 32, "false_easting": "500000.000   m",
        "false_northing": "0.000   m",
    }  # fmt: skip
    return save(path, _lines("Gamma DIFF&GEO DEM/MAP parameter file", {**values, **changes}))


def gamma(folder, image_format="FCOMPLEX"):
    for day, slc, centroid in zip(("04", "16"), SLCS, (30, 10)):
        parts = np.stack([slc.real, slc.imag], axis=-1).astype("f4" if image_format == "FCOMPLEX" else "i2")
        own = {"date": f"2020  1 {day} 9 30 1.5", "doppler_polynomial": f"{centroid} 1e-4 0 0  Hz  Hz/m"}
        gamma_par(folder / f"202001{day}.rslc", parts, image_format=image_format, **own)
    vectors = "initial_baseline(TCN): 0 100 20   m   m   m\nprecision_baseline(TCN): 0 0 0   m   m   m\n"
    save(folder / "20200104_20200116.base", vectors)
    save(folder / "20200104_20200116.adf.cc", COHERENCE.astype(">f4"))
    return folder


def _resource(path, values, **more):
    keys = {
        "WIDTH": SHAPE[1], "FILE_LENGTH": SHAPE[0], "RLOOKS": 4, "ALOOKS": 20, "WAVELENGTH": 0.0565646,
        "CHIRP_SLOPE": 4.19137e11, "PULSE_LENGTH": 3.71e-05, "ANTENNA_SIDE": -1, "DATE": "991228",
        "DATE12": "991228-000201", **more,
    }  # fmt: skip
    save(path.with_name(path.name + ".rsc"), "".join(f"{key:41}{value:<30}\n" for key, value in keys.items()))
    return save(path, values)


def roipac(folder):
    save(folder / "991228_000201_baseline.rsc", "P_BASELINE_TOP_HDR 100\nP_BASELINE_BOTTOM_HDR 110\n")
    return _resource(folder / "991228-000201.cor", np.stack([np.abs(SLCS[0]), COHERENCE], axis=1))


def roipac_interferogram(folder):
    _resource(folder / "991228-000201.amp", np.stack(np.abs(SLCS[:2]), axis=2))
    return _resource(folder / "991228-000201-sim_HDR.int", SLCS[0] * SLCS[1].conj())
