"""SNAP: after real .dim headers of version 8, and DimapHeaderWriter, GeoTiffProductWriter and ZnapProductWriter.

A band given as None is virtual: the header describes it, and no pixels are written.
"""

import json
import struct

import numpy as np
from files import write

from ._scene import COHERENCE, SHAPE, SLCS, save

_RADAR = {
    "MISSION": "SENTINEL-1A", "ACQUISITION_MODE": "IW", "antenna_pointing": "right", "BEAMS": "-", "SWATH": "IW2",
    "REL_ORBIT": 155, "incidence_near": 36, "incidence_far": 42, "first_line_time": "04-JAN-2020 05:50:35.812250",
    "mds1_tx_rx_polar": "VH", "mds2_tx_rx_polar": "VV", "mds3_tx_rx_polar": "-", "azimuth_looks": 1.0,
    "range_looks": 1.0, "range_spacing": 2.329562, "azimuth_spacing": 13.9, "radar_frequency": 5405.000454,
    "srgr_flag": 0, "slant_range_to_first_pixel": 850000, "range_bandwidth": 56.5, "azimuth_bandwidth": 327.0,
    "centre_heading": 99999.0,
}  # fmt: skip
_STEPS = [("Back-Geocoding", {}), ("Coherence", {"cohWinAz": 3, "cohWinRg": 10, "squarePixel": "true"})]


def _tags(values):
    return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())


def _element(name, values=None, *children):
    items = "".join(f'<MDATTR name="{key}" type="ascii">{value}</MDATTR>\n' for key, value in (values or {}).items())
    return f'<MDElem name="{name}">\n{items}{"".join(children)}</MDElem>\n'


def _metadata(version, radar, steps):
    reference, secondary = ("Ref_", "Secondary_") if version >= 9 else ("Master: ", "Slave: ")
    pairs = [
        _element(secondary + day, {"Perp Baseline": value, "Doppler Difference": value / 10})
        for day, value in (("04Jan2020", 0), ("16Jan2020", -41.5))
    ]
    baselines = _element("Baselines", {}, _element(reference + "04Jan2020", {}, *pairs))
    nodes = [
        _element(f"node.{n}", {"operator": name, "moduleVersion": f"{version}.0.0"}, _element("parameters", values))
        for n, (name, values) in enumerate(steps)
    ]
    abstract = _element("Abstracted_Metadata", {**_RADAR, **radar}, baselines)
    return _element("metadata", {}, abstract, _element("Processing_Graph", {}, *nodes))


def _header(bands, metadata, access="", info=None):
    infos = ""
    for number, (name, values) in enumerate(bands.items()):
        items = {
            "BAND_INDEX": number, "BAND_NAME": name, "BAND_RASTER_WIDTH": SHAPE[1], "BAND_RASTER_HEIGHT": SHAPE[0],
            "DATA_TYPE": "float32" if values is None else values.dtype.name, "SCALING_FACTOR": 1.0,
            "SCALING_OFFSET": 0.0, "LOG10_SCALED": "false", "NO_DATA_VALUE_USED": "true", "NO_DATA_VALUE": 0.0,
            **({"VIRTUAL_BAND": "true", "EXPRESSION": "i * i + q * q"} if values is None else {}),
            **(info or {}).get(name, {}),
        }  # fmt: skip
        infos += f"<Spectral_Band_Info>{_tags(items)}</Spectral_Band_Info>\n"
    size = _tags({"NCOLS": SHAPE[1], "NROWS": SHAPE[0], "NBANDS": len(bands)})
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<Dimap_Document name="Zürich">\n'
        f"<Raster_Dimensions>{size}</Raster_Dimensions>\n{access}<Image_Interpretation>{infos}</Image_Interpretation>"
        f"<Dataset_Sources>{metadata}</Dataset_Sources></Dimap_Document>\n"
    )


def _stack_bands(version):
    first, second = ("ref", "sec1") if version >= 14 else ("mst", "slv1")
    bands = {}
    names = f"IW2_VV_{first}_04Jan2020", f"IW2_VV_{second}_16Jan2020", f"IW2_VH_{first}_04Jan2020"
    for name, slc in zip(names, SLCS):
        bands.update({f"i_{name}": slc.real, f"q_{name}": slc.imag, f"Intensity_{name}": None})
    return {**bands, "coh_IW2_VV_04Jan2020_16Jan2020": COHERENCE}


def dimap(folder, version=8, bands=None, radar=None, steps=_STEPS, info=None):
    """`radar` replaces abstracted metadata, `steps` are (operator, parameters), `info` replaces a band's entries."""
    bands, access = bands or _stack_bands(version), ""
    for number, (name, values) in enumerate(bands.items()):
        if values is not None:
            save(folder / "stack.data" / f"{name}.img", values.astype(values.dtype.newbyteorder(">")))
            save(folder / "stack.data" / f"{name}.hdr", f"ENVI\nsamples = {SHAPE[1]}\nbyte order = 1\n")
            link = f'<DATA_FILE_PATH href="stack.data/{name}.hdr" />'
            access += f"<Data_File>{link}<BAND_INDEX>{number}</BAND_INDEX></Data_File>\n"
    row, column = np.indices((2, 3)) * np.array([8, 7])[:, None, None] + 0.5
    for number, (name, values) in enumerate((("latitude", 50 - 1e-4 * row), ("longitude", 8 + 1e-4 * column))):
        save(folder / "stack.data" / "tie_point_grids" / f"{name}.img", values.astype(">f4"))
        index = f"<TIE_POINT_GRID_INDEX>{number}</TIE_POINT_GRID_INDEX>"
        link = f'<TIE_POINT_GRID_FILE_PATH href="stack.data/tie_point_grids/{name}.hdr" />'
        items = {"TIE_POINT_GRID_NAME": name, "NCOLS": 3, "NROWS": 2, "OFFSET_X": 0.5, "OFFSET_Y": 0.5}
        access += f"<Tie_Point_Grid_File>{link}{index}</Tie_Point_Grid_File>\n"
        access += f"<Tie_Point_Grid_Info>{index}{_tags({**items, 'STEP_X': 7, 'STEP_Y': 8})}</Tie_Point_Grid_Info>\n"
    return save(folder / "stack.dim", _header(bands, _metadata(version, radar or {}, steps), access, info))


def snap_geotiff(folder, bands=None):
    """The header goes into the private tag 65000."""
    bands = bands or _stack_bands(8)
    stored = np.array([values for values in bands.values() if values is not None])
    content = bytearray(write(folder / "export.tif", stored).read_bytes())
    start = struct.unpack_from("<I", content, 4)[0]
    count = struct.unpack_from("<H", content, start)[0]
    header = _header(bands, _metadata(8, {}, _STEPS)).encode() + b"\0"
    directory = content[start + 2 : start + 2 + 12 * count] + struct.pack("<HHII", 65000, 2, len(header), len(content))
    content += header + b"\0" * (len(content + header) % 2)
    struct.pack_into("<I", content, 4, len(content))
    (folder / "export.tif").write_bytes(content + struct.pack("<H", count + 1) + directory + bytes(4))
    return folder / "export.tif"


def znap(folder, bands=None):
    """`bands` gives (values, attributes) by name."""
    product = folder / "one.znap"
    attributes = [
        {"name": "MISSION", "data": {"type": "ascii", "elems": "ENVISAT"}},
        {"name": "first_line_time", "data": {"type": "utc", "elems": [7308, 100, 0]}},
        {"name": "radar_frequency", "data": {"type": "float64", "elems": [5331.004416]}},
    ]
    save(product / ".zgroup", '{"zarr_format": 2}')
    save(product / ".zattrs", '{"znap_format": "0.1"}')
    metadata = [{"name": " Abstracted_Metadata ", "attributes": attributes}]
    save(product / "SNAP" / "product_metadata.json", json.dumps(metadata, indent=1))
    bands = bands or {
        "i_VV": (SLCS[0].real, {"units": "real"}),
        "q_VV": (SLCS[0].imag, {"units": "imaginary"}),
        "Intensity_VV": (None, {"virtual_band_expression": "i_VV * i_VV + q_VV * q_VV"}),
    }
    for name, (values, own) in bands.items():
        dtype = np.dtype("f4" if values is None else values.dtype).newbyteorder(">")
        layout = {
            "chunks": [6, 20], "compressor": None, "dtype": dtype.str, "fill_value": own.get("_FillValue", 0),
            "filters": None, "order": "C", "shape": SHAPE, "dimension_separator": ".", "zarr_format": 2,
        }  # fmt: skip
        save(product / name / ".zarray", json.dumps(layout))
        save(product / name / ".zattrs", json.dumps({"_ARRAY_DIMENSIONS": ["y", "x"], **own}))
        for number, chunk in enumerate([] if values is None else np.split(values, 2)):
            save(product / name / f"{number}.0", chunk.astype(dtype))
    return product
