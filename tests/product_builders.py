"""Small products, built from each format's specification. Each builder returns the path to import."""

import json
import struct

import h5py
import numpy as np
from files import UTM, write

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


def _element(name, values=None, *children):
    items = "".join(f'<MDATTR name="{key}" type="ascii">{value}</MDATTR>\n' for key, value in (values or {}).items())
    return f'<MDElem name="{name}">\n{items}{"".join(children)}</MDElem>\n'


def _dimap_header(bands, version, extra=""):
    reference, secondary = ("Ref_", "Secondary_") if version >= 9 else ("Master: ", "Slave: ")
    pairs = [
        _element(secondary + day, {"Perp Baseline": value, "Doppler Difference": value / 10})
        for day, value in (("04Jan2020", 0), ("16Jan2020", -41.5))
    ]
    radar = {
        "MISSION": "SENTINEL-1A", "SWATH": "IW2", "first_line_time": "04-JAN-2020 05:50:35.812250",
        "radar_frequency": 5405.000454, "range_bandwidth": 56.5, "range_spacing": 2.329562, "azimuth_spacing": 13.9,
        "slant_range_to_first_pixel": 850000, "incidence_near": 36, "incidence_far": 42, "centre_heading": 99999.0,
    }  # fmt: skip
    history = _element(
        "Processing_Graph", {}, _element("node.0", {"operator": "Coherence", "moduleVersion": f"{version}.0.0"})
    )
    infos = "".join(
        f"<Spectral_Band_Info><BAND_INDEX>{n}</BAND_INDEX><BAND_NAME>{name}</BAND_NAME><DATA_TYPE>float32</DATA_TYPE>"
        "<NO_DATA_VALUE_USED>true</NO_DATA_VALUE_USED><NO_DATA_VALUE>0.0</NO_DATA_VALUE></Spectral_Band_Info>\n"
        for n, name in enumerate(bands)
    )
    metadata = _element(
        "metadata",
        {},
        _element(
            "Abstracted_Metadata", radar, _element("Baselines", {}, _element(reference + "04Jan2020", {}, *pairs))
        ),
        history,
    )
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<Dimap_Document name="Zürich">\n'
        f"<Raster_Dimensions><NCOLS>{SHAPE[1]}</NCOLS><NROWS>{SHAPE[0]}</NROWS></Raster_Dimensions>\n{extra}"
        f"<Image_Interpretation>{infos}</Image_Interpretation><Dataset_Sources>{metadata}</Dataset_Sources></Dimap_Document>\n"
    )


def _snap_bands(version):
    first, second = ("ref", "sec1") if version >= 14 else ("mst", "slv1")
    bands = {}
    for name, slc in (
        (f"IW2_VV_{first}_04Jan2020", SLCS[0]),
        (f"IW2_VV_{second}_16Jan2020", SLCS[1]),
        (f"IW2_VH_{first}_04Jan2020", SLCS[2]),
    ):
        bands.update({f"i_{name}": slc.real, f"q_{name}": slc.imag})
    return {**bands, "coh_IW2_VV_04Jan2020_16Jan2020": COHERENCE}


def dimap(folder, version=8):
    bands, extra = _snap_bands(version), ""
    for number, (name, values) in enumerate(bands.items()):
        save(folder / "stack.data" / f"{name}.img", values.astype(">f4"))
        extra += (
            f'<Data_File><DATA_FILE_PATH href="stack.data/{name}.hdr" /><BAND_INDEX>{number}</BAND_INDEX></Data_File>\n'
        )
    row, column = np.indices((2, 3)) * np.array([8, 7])[:, None, None] + 0.5
    for name, values in (("latitude", 50 - 1e-4 * row), ("longitude", 8 + 1e-4 * column)):
        save(folder / "stack.data" / "tie_point_grids" / f"{name}.img", values.astype(">f4"))
        items = {
            "TIE_POINT_GRID_NAME": name,
            "NCOLS": 3,
            "NROWS": 2,
            "OFFSET_X": 0.5,
            "OFFSET_Y": 0.5,
            "STEP_X": 7,
            "STEP_Y": 8,
        }
        extra += f"<Tie_Point_Grid_Info>{''.join(f'<{k}>{v}</{k}>' for k, v in items.items())}</Tie_Point_Grid_Info>\n"
    return save(folder / "stack.dim", _dimap_header([*bands, "Intensity_virtual"], version, extra))


def snap_geotiff(folder):
    bands = _snap_bands(8)
    content = bytearray(write(folder / "export.tif", np.array(list(bands.values()))).read_bytes())
    start = struct.unpack_from("<I", content, 4)[0]
    count = struct.unpack_from("<H", content, start)[0]
    header = _dimap_header(bands, 8).encode() + b"\0"
    directory = content[start + 2 : start + 2 + 12 * count] + struct.pack("<HHII", 65000, 2, len(header), len(content))
    content += header + b"\0" * (len(content + header) % 2)
    struct.pack_into("<I", content, 4, len(content))
    (folder / "export.tif").write_bytes(content + struct.pack("<H", count + 1) + directory + bytes(4))
    return folder / "export.tif"


def znap(folder):
    product = folder / "one.znap"
    attributes = [
        {"name": "MISSION", "data": {"type": "ascii", "elems": "ENVISAT"}},
        {"name": "first_line_time", "data": {"type": "utc", "elems": [7308, 100, 0]}},
        {"name": "radar_frequency", "data": {"type": "float64", "elems": [5331.004416]}},
    ]
    save(product / ".zattrs", "{}")
    save(
        product / "SNAP" / "product_metadata.json",
        json.dumps([{"name": " Abstracted_Metadata ", "attributes": attributes}], indent=1),
    )
    layout = {
        "chunks": [6, 20],
        "shape": SHAPE,
        "dtype": ">f4",
        "compressor": None,
        "fill_value": 0,
        "order": "C",
        "filters": None,
        "zarr_format": 2,
    }
    for name, values in (("i_VV", SLCS[0].real), ("q_VV", SLCS[0].imag)):
        save(product / name / ".zarray", json.dumps(layout))
        save(product / name / ".zattrs", "{}")
        for number, chunk in enumerate(np.split(values, 2)):
            save(product / name / f"{number}.0", chunk.astype(">f4"))
    return product


def _properties(values):
    return "".join(f'<property name="{key}">\n<value>{value}</value></property>\n' for key, value in values.items())


def _isce_image(path, bands, data_type):
    values = {
        "width": SHAPE[1],
        "length": SHAPE[0],
        "number_bands": len(bands),
        "data_type": data_type,
        "scheme": "BIL",
        "byte_order": "l",
    }
    save(path.with_name(path.name + ".xml"), f"<imageFile>{_properties(values)}</imageFile>")
    return save(path, np.stack(bands, axis=1))


def isce_stack(folder):
    merged = folder / "merged"
    for day, slc in zip(("20200104", "20200116"), SLCS):
        _isce_image(merged / "SLC" / day / f"{day}.slc.full", [slc], "CFLOAT")
    write(save(folder / "coreg_secondarys" / "burst_01.tif", ""), SLCS[2])
    source = '<SourceFilename relativeToVRT="1">../../../coreg_secondarys/burst_01.tif</SourceFilename>'
    band = f'<VRTRasterBand dataType="CFloat32" band="1"><SimpleSource>{source}</SimpleSource></VRTRasterBand>'
    save(
        merged / "SLC/20191223/20191223.slc.full.vrt",
        f'<VRTDataset rasterXSize="20" rasterYSize="12">{band}</VRTDataset>',
    )
    for name, values in (("lat", LATITUDE), ("lon", LONGITUDE), ("hgt", 100.0 + ROW)):
        _isce_image(merged / "geom_reference" / f"{name}.rdr.full", [values], "DOUBLE")
    _isce_image(merged / "geom_reference/los.rdr.full", [np.full(SHAPE, angle, "f4") for angle in (34, 102)], "FLOAT")
    for name, bands in (("fine.cor", [np.abs(SLCS[0]), COHERENCE]), ("filt_fine.cor", [COHERENCE])):
        _isce_image(merged / "interferograms/20200104_20200116" / name, bands, "FLOAT")
    for pair, value in (("20200104_20200116", -41.5), ("20200104_20191223", 12)):
        save(folder / "baselines" / pair / f"{pair}.txt", f"swath: IW1\nBperp (average): {value}\nBpar (average): 3\n")
    burst = {
        "radarwavelength": 0.05546576,
        "rangepixelsize": 2.329562,
        "startingrange": 800000,
        "numberofsamples": 20000,
        "sensingstart": "2020-01-04 05:50:35.8",
    }
    save(
        folder / "reference/IW1.xml",
        f'<productmanager_name><component name="burst1">{_properties(burst)}</component></productmanager_name>',
    )
    return folder


def gamma(folder, image_format="FCOMPLEX"):
    for day, slc, centroid in zip(("2020 01 04", "2020 01 16"), SLCS, (30, 10)):
        name = day.replace(" ", "") + ".rslc"
        save(
            folder / name,
            np.stack([slc.real, slc.imag], axis=-1).astype(">f4" if image_format == "FCOMPLEX" else ">i2"),
        )
        header = (
            f"Gamma Interferometric SAR Processor (ISP) - Image Parameter File\n\ntitle: "
            f"Zürich\nsensor: ASAR\ndate: {day} 9 30 1.5\n"
            f"line_header_size: 0\nrange_samples: {SHAPE[1]}\nazimuth_lines: {SHAPE[0]}\nimage_format: {image_format}\n"
            "heading: -12.5 degrees\nrange_pixel_spacing: 7.8 m\ncenter_range_slc: "
            "850000.0 m\nincidence_angle: 23.0 degrees\n"
            "azimuth_angle: 90.0 degrees\nradar_frequency: 5.331e+09 Hz\nchirp_bandwidth: 1.6e+07 Hz\n"
            f"doppler_polynomial: {centroid} 1e-4 0 0 Hz Hz/m\nsar_to_earth_center: "
            f"7160000 m\nearth_radius_below_sensor: 6370000 m\n"
        )
        save(folder / f"{name}.par", header)
    save(
        folder / "20200104_20200116.base",
        "initial_baseline(TCN): 0 100 20 m m m\nprecision_baseline(TCN): 0 0 0 m m m\n",
    )
    save(folder / "20200104_20200116.adf.cc", COHERENCE.astype(">f4"))
    return folder


def roipac(folder):
    header = (
        f"WIDTH {SHAPE[1]}\nFILE_LENGTH {SHAPE[0]}\nWAVELENGTH 0.0565646\nCHIRP_SLOPE "
        f"4.19137e11\nPULSE_LENGTH 3.71e-05\n"
        "ANTENNA_SIDE -1\nDATE12 991228-000201\n"
    )
    save(folder / "991228-000201.cor.rsc", header)
    save(folder / "991228_000201_baseline.rsc", "P_BASELINE_TOP_HDR 100\nP_BASELINE_BOTTOM_HDR 110\n")
    return save(folder / "991228-000201.cor", np.stack([np.abs(SLCS[0]), COHERENCE], axis=1))


def hyp3(folder):
    stem = "S1AA_20200104T055035_20200116T055035_VVP012_INT80_G_ueF_1A2B"
    granules = [f"S1A_IW_SLC__1SDV_{day}T055035_{day}T055102_030000_037000_ABCD" for day in (20200104, 20200116)]
    text = f"Reference Granule: {granules[0]}\nSecondary Granule: {granules[1]}\n"
    text += "Baseline: 58.3898\nHeading: 193.2\nRange looks: 20\n"
    write(folder / f"{stem}_corr.tif", COHERENCE, **UTM)
    write(folder / f"{stem}_lv_theta.tif", np.float32(np.radians(90 - 35) * (COLUMN > 0)), **UTM)
    save(folder / f"{stem}.README.md.txt", "Baseline: not this file")
    return save(folder / f"{stem}.txt", text)


def licsar(folder):
    save(folder / "metadata/metadata.txt", "master=20200104\nheading=-12.0\navg_incidence_angle=39.1\n")
    save(folder / "metadata/baselines", "20200104 20200116 -41.5 12\n20200104 20200128 10 24\n")
    write(folder / "metadata/frame.geo.U.tif", np.full(SHAPE, np.cos(np.radians(35)), "f4"), **UTM)
    return write(
        save(folder / "interferograms/20200104_20200116/20200104_20200116.geo.cc.tif", ""),
        np.round(COHERENCE * 255).astype("u1"),
        **UTM,
    )


def _hdf(path, datasets, attributes=None):
    with h5py.File(path, "w") as file:
        for name, value in datasets.items():
            file[name] = np.bytes_(value) if isinstance(value, str) else value
        file.attrs.update(attributes or {})
    return path


_X, _Y = 500010 + 20.0 * np.arange(SHAPE[1]), 4999990 - 20.0 * np.arange(SHAPE[0])


def opera(folder):
    data = {"data/VV": SLCS[0], "data/x_coordinates": _X, "data/y_coordinates": _Y, "data/projection": 32632}
    identity = {
        "identification/burst_id": "t087_185683_iw3",
        "identification/zero_doppler_start_time": "2020-01-04 16:16:51.01",
    }
    return _hdf(folder / "cslc.h5", {**data, **identity})


def nisar(folder, level="GSLC"):
    axes = {"xCoordinates": _X, "yCoordinates": _Y, "projection": np.int32(32632)}
    coherence = "grids/frequencyA/wrappedInterferogram/HH"
    parameters = "metadata/processingInformation/parameters/wrappedInterferogram/frequencyA"
    cube_row, cube_column = np.indices((2, 4, 4))[1:] * 10.0 - 5
    contents = {
        "GSLC": {
            f"grids/frequencyA/{key}": value
            for key, value in {
                "HH": SLCS[0],
                "HV": SLCS[1],
                "centerFrequency": 1.257e9,
                "rangeBandwidth": 20e6,
                **axes,
            }.items()
        },
        "GUNW": {
            **{f"{coherence}/{key}": value for key, value in {"coherenceMagnitude": COHERENCE, **axes}.items()},
            "grids/frequencyA/centerFrequency": 1.257e9,
            f"{parameters}/rangeBandwidth": 40e6,
            f"{parameters}/commonBandRangeFilterApplied": "True",
            "metadata/radarGrid/perpendicularBaseline": np.full((2, 3, 3), -41.5),
        },
        "RSLC": {
            "swaths/frequencyA/HH": SLCS[0],
            "swaths/frequencyA/slantRange": 9e5 + 6.0 * np.arange(SHAPE[1]),
            "swaths/zeroDopplerTime": 0.001 * np.arange(SHAPE[0]),
            "metadata/geolocationGrid/slantRange": 9e5 + 6 * cube_column[0, 0],
            "metadata/geolocationGrid/zeroDopplerTime": 0.001 * cube_row[0, :, 0],
            "metadata/geolocationGrid/heightAboveEllipsoid": np.array([-500.0, 0]),
            "metadata/geolocationGrid/epsg": 4326,
            "metadata/geolocationGrid/coordinateX": 8 + 1e-4 * (cube_column + 0.5) + [[[1]], [[0]]],
            "metadata/geolocationGrid/coordinateY": 50 - 1e-4 * (cube_row + 0.5),
            "metadata/geolocationGrid/incidenceAngle": 40 + 0 * cube_row,
        },
    }[level]
    times = {"zeroDopplerStartTime": "04", "referenceZeroDopplerStartTime": "04", "secondaryZeroDopplerStartTime": "16"}
    identity = {"lookDirection": "Left", **{key: f"2020-01-{day}T05:50:35.0" for key, day in times.items()}}
    datasets = {f"science/LSAR/{level}/{key}": value for key, value in contents.items()}
    return _hdf(
        folder / "nisar.h5",
        {**datasets, **{f"science/LSAR/identification/{key}": value for key, value in identity.items()}},
    )


def mintpy(folder):
    datasets = {
        "coherence": np.array([COHERENCE[::-1], COHERENCE]),
        "date": np.array([["20191223", "20200104"], ["20200104", "20200116"]], "S8"),
        "bperp": np.float32([5, -41.5]),
        "dropIfgram": np.array([False, True]),
    }
    grid = {"X_FIRST": "500000", "X_STEP": "20", "Y_FIRST": "5000000", "Y_STEP": "-20", "EPSG": "32632"}
    return _hdf(folder / "ifgramStack.h5", datasets, {"LENGTH": "12", "WIDTH": "20", "PLATFORM": "Sen", **grid})


def iq_bands(folder):
    return write(folder / "subset_20200104.tif", np.array([SLCS[0].real, SLCS[0].imag, np.abs(SLCS[0])]))


def iq_files(folder):
    write(folder / "i_VV_04Jan2020.tif", SLCS[0].real.astype("i2"))
    return write(folder / "q_VV_04Jan2020.tif", SLCS[0].imag.astype("i2"))
