"""OPERA, NISAR and MintPy: after files that COMPASS, ISCE3 and MintPy wrote, and ISCE3's GUNW and GSLC writers."""

import h5py
import numpy as np

from ._scene import COHERENCE, COLUMN, ROW, SHAPE, SLCS

_X, _Y = 500010 + 20.0 * np.arange(SHAPE[1]), 4999990 - 20.0 * np.arange(SHAPE[0])
_AXES = {"xCoordinates": _X, "yCoordinates": _Y, "projection": np.uint32(32632)}
_PARAMETERS = "metadata/processingInformation/parameters"


def _hdf(path, datasets, attributes=None, **storage):
    """`storage` applies to the datasets of floats with several axes."""
    with h5py.File(path, "w") as file:
        for name, value in datasets.items():
            is_map = np.ndim(value) > 1 and value.dtype.kind == "f"
            file.create_dataset(
                name, data=np.bytes_(value) if isinstance(value, str) else value, **storage if is_map else {}
            )
        file.attrs.update(attributes or {})
    return path


def _under(group, datasets):
    return {f"{group}/{name}": value for name, value in datasets.items()}


def opera(folder):
    data = {"VV": SLCS[0], "x_coordinates": _X, "y_coordinates": _Y, "projection": 32632}
    identity = {"burst_id": "t087_185683_iw3", "zero_doppler_start_time": "2020-01-04 16:16:51.01"}
    return _hdf(folder / "cslc.h5", {**_under("data", data), **_under("identification", identity)})


def _kaiser(beta):
    """ISCE3 samples the window over the whole sampling rate, with zeros outside the band."""
    frequency = np.fft.fftshift(np.fft.fftfreq(256, 1 / 1.2))
    inside = np.i0(beta * np.sqrt(np.clip(1 - 4 * frequency**2, 0, 1))) / np.i0(beta)
    return np.float32(inside * (np.abs(frequency) <= 0.5))


def _cubes():
    """Two heights of 4 x 4 points, 10 pixels apart. The incidence at height 0 is 40 degrees + 0.1 a column."""
    row, column = np.indices((2, 4, 4))[1:] * 10.0 - 5
    return row, column, {
        "heightAboveEllipsoid": np.array([-500.0, 0]),
        "incidenceAngle": np.float32(40 + 0.1 * column + [[[1]], [[0]]]),
        "alongTrackUnitVectorX": np.float32(np.sin(np.radians(348)) + 0 * row),
        "alongTrackUnitVectorY": np.float32(np.cos(np.radians(348)) + 0 * row),
    }  # fmt: skip


def _rslc():
    row, column, cubes = _cubes()
    cubes.update(
        slantRange=9e5 + 6 * column[0, 0],
        zeroDopplerTime=0.001 * row[0, :, 0],
        epsg=np.int32(4326),
        coordinateX=8 + 1e-4 * (column + 0.5) + [[[1]], [[0]]],
        coordinateY=50 - 1e-4 * (row + 0.5),
    )
    image = {"HH": SLCS[0], "slantRange": 9e5 + 6.0 * np.arange(SHAPE[1])}
    times = {"swaths/zeroDopplerTime": 0.001 * np.arange(SHAPE[0])}
    return {**_under("swaths/frequencyA", image), **times, **_under("metadata/geolocationGrid", cubes)}


def _radar_grid():
    row, column, cubes = _cubes()
    axes = {"xCoordinates": _X[0] + 20 * column[0, 0], "yCoordinates": _Y[0] - 20 * row[0, :, 0]}
    return _under("metadata/radarGrid", {**cubes, **_AXES, **axes})


def _gslc():
    image = {"HH": SLCS[0], "HV": SLCS[1], "centerFrequency": 1.239e9, "rangeBandwidth": 20e6, **_AXES}
    parameters = {
        "rangeChirpWeighting": _kaiser(1.6), "azimuthChirpWeighting": _kaiser(0),
        "ellipsoidalFlatteningApplied": "True", "topographicFlatteningApplied": "True",
    }  # fmt: skip
    return {**_under("grids/frequencyA", image), **_under(_PARAMETERS, parameters), **_radar_grid()}


def _gunw():
    parameters = {
        "rangeBandwidth": 40e6, "commonBandRangeFilterApplied": "True", "commonBandAzimuthFilterApplied": "False",
        "numberOfRangeLooks": np.uint32(5), "numberOfAzimuthLooks": np.uint32(6),
    }  # fmt: skip
    return {
        **_under("grids/frequencyA/wrappedInterferogram/HH", {"coherenceMagnitude": COHERENCE, **_AXES}),
        **_under(f"{_PARAMETERS}/wrappedInterferogram/frequencyA", parameters),
        **_radar_grid(),
        "grids/frequencyA/centerFrequency": 1.239e9,
        "metadata/radarGrid/perpendicularBaseline": np.full((2, 4, 4), -41.5, "f4"),
    }


def nisar(folder, level="GSLC"):
    roles = {"referenceZ": "04", "secondaryZ": "16"} if level == "GUNW" else {"z": "04"}
    identity = {
        "missionId": "NISAR", "lookDirection": "Left", "trackNumber": np.uint8(98), "frameNumber": np.uint16(23),
        **{f"{role}eroDopplerStartTime": f"2020-01-{day}T05:50:35.000000000" for role, day in roles.items()},
    }  # fmt: skip
    contents = {"RSLC": _rslc, "GSLC": _gslc, "GUNW": _gunw}[level]()
    datasets = {**_under(level, contents), **_under("identification", identity)}
    return _hdf(folder / "nisar.h5", _under("science/LSAR", datasets))


def mintpy(folder, compression=None, **attributes):
    """A stack of HyP3's GAMMA products. MintPy compresses geometry with LZF whatever the stack's `compression`."""
    attributes = {
        "LENGTH": "12", "WIDTH": "20", "X_FIRST": "500000.0", "X_STEP": "20.0", "Y_FIRST": "5000000.0",
        "Y_STEP": "-20.0", "UTM_ZONE": "32N", "PLATFORM": "Sen", "PROCESSOR": "hyp3", "RLOOKS": "20", "ALOOKS": "4",
        "beam_mode": "IW", "beam_swath": "123", "unwrap_method": "mcf", "FILE_TYPE": "ifgramStack",
        "FILE_PATH": "/d/S1AA_20191223T055035_20200104T055035_VVP012_INT80_G_ueF_1A2B_unw_phase_clipped.tif",
        **attributes,
    }  # fmt: skip
    geometry = {"height": np.float32(100 + ROW), "incidenceAngle": np.float32(43 + 0.1 * COLUMN)}
    _hdf(folder / "geometryGeo.h5", geometry, {**attributes, "FILE_TYPE": "geometry"}, chunks=(5, 8), compression="lzf")
    datasets = {
        "coherence": np.array([COHERENCE[::-1], COHERENCE]),
        "date": np.array([["20191223", "20200104"], ["20200104", "20200116"]], "S8"),
        "bperp": np.float32([5, -41.5]),
        "dropIfgram": np.array([False, True]),
    }
    return _hdf(folder / "ifgramStack.h5", datasets, attributes, chunks=True, compression=compression)
