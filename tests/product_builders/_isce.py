"""ISCE2: after a real image header and topsProc.xml, TopsProc/runMergeBursts, topsStack, StripmapProc and Alos2Proc."""

import numpy as np
from files import write

from ._scene import COHERENCE, LATITUDE, LONGITUDE, ROW, SHAPE, SLCS, looked, save

_TYPES = {"complex64": "CFLOAT", "float32": "FLOAT", "float64": "DOUBLE"}
_LOS = [np.full(SHAPE, angle, "f4") for angle in (34, 102)]
_POSITIONS = {"lat": LATITUDE, "lon": LONGITUDE, "hgt": 100.0 + ROW}


def _properties(values):
    return "".join(f'<property name="{key}">\n<value>{value}</value></property>\n' for key, value in values.items())


def isce_image(path, bands, scheme="BIL"):
    """A binary with its .xml."""
    rows, columns = bands[0].shape
    axes = "".join(
        f'<component name="coordinate{n}">{_properties({"delta": 1.0, "size": size, "startingvalue": 0.0})}</component>'
        for n, size in ((1, columns), (2, rows))
    )
    values = {
        "byte_order": "l", "data_type": _TYPES[bands[0].dtype.name], "length": rows, "number_bands": len(bands),
        "scheme": scheme, "width": columns,
    }  # fmt: skip
    save(path.with_name(path.name + ".xml"), f"<imageFile>{axes}{_properties(values)}</imageFile>")
    return save(path, np.stack(bands, axis=("BSQ", "BIL", "BIP").index(scheme)))


def _instance(path, body):
    save(path, f'<productmanager_name><component name="instance">{body}</component></productmanager_name>')


def _subswath(path, day, start=800000):
    burst = {
        "numberofsamples": 20000, "polarization": "VV", "radarwavelength": 0.05546576, "rangepixelsize": 2.329562,
        "sensingstart": f"{day} 05:50:35.812250", "startingrange": start, "tracknumber": 87,
    }  # fmt: skip
    _instance(path, f'<component name="bursts"><component name="burst1">{_properties(burst)}</component></component>')


def isce_stack(folder):
    """topsStack at one look. One date exists only as a VRT of its bursts."""
    merged = folder / "merged"
    for day, slc in zip(("20200104", "20200116"), SLCS):
        isce_image(merged / "SLC" / day / f"{day}.slc.full", [slc], "BIP")
    write(save(folder / "coreg_secondarys" / "burst_01.tif", ""), SLCS[2])
    source = '<SourceFilename relativeToVRT="1">../../../coreg_secondarys/burst_01.tif</SourceFilename>'
    band = f'<VRTRasterBand dataType="CFloat32" band="1"><SimpleSource>{source}</SimpleSource></VRTRasterBand>'
    vrt = f'<VRTDataset rasterXSize="20" rasterYSize="12">{band}</VRTDataset>'
    save(merged / "SLC/20191223/20191223.slc.full.vrt", vrt)
    for name, values in _POSITIONS.items():
        isce_image(merged / "geom_reference" / f"{name}.rdr.full", [values])
    isce_image(merged / "geom_reference/los.rdr.full", _LOS)
    for name, bands in (("fine.cor", [np.abs(SLCS[0]), COHERENCE]), ("filt_fine.cor", [COHERENCE])):
        isce_image(merged / "interferograms/20200104_20200116" / name, bands, "BIP")
    for pair, value in (("20200104_20200116", -41.5), ("20200104_20191223", 12)):
        save(folder / "baselines" / pair / f"{pair}.txt", f"swath: IW1\nBperp (average): {value}\nBpar (average): 3\n")
    _subswath(folder / "reference/IW1.xml", "2020-01-04")
    return folder


def tops_app(folder, looks=(3, 3)):
    """Two subswaths. Positions and heights exist only at full resolution, and no name holds a date."""
    merged = folder / "merged"
    for role, day, slc in zip(("reference", "secondary"), ("2020-01-16", "2020-01-04"), SLCS):
        isce_image(merged / f"{role}.slc.full", [slc], "BIP")
        for name, start in (("IW2", 846000), ("IW3", 902000)):
            _subswath(folder / role / f"{name}.xml", day, start)
    for name, values in zip(("lat", "lon", "z"), _POSITIONS.values()):
        isce_image(merged / f"{name}.rdr.full", [values])
    isce_image(merged / "los.rdr.full", _LOS)
    interferogram, coherence = looked(SLCS[0] * SLCS[1].conj(), *looks), looked(COHERENCE, *looks)
    for name, bands in {
        "los.rdr": [looked(band, *looks) for band in _LOS],
        "topophase.flat": [interferogram],
        "filt_topophase.flat": [interferogram],
        "topophase.cor": [np.abs(interferogram), coherence],
        "phsig.cor": [np.sqrt(coherence)],
    }.items():
        isce_image(merged / name, bands, "BIP")
    baselines = {
        f"IW-{n}_{part}_at_midrange_for_{end}_common_burst": value + shift
        for n, perpendicular in ((2, -40), (3, -44))
        for part, value in (("Bpar", 70), ("Bperp", perpendicular))
        for end, shift in (("first", 0.25), ("last", -0.25))
    }
    items = "".join(f"<{key}>{value}</{key}>\n" for key, value in baselines.items())
    save(folder / "topsProc.xml", f"<topsProc><baseline>{items}</baseline></topsProc>")
    return folder


def _crossed(stem, ending, looks):
    """crossmul's output: sums of the products, and the roots of the summed powers, pixel by pixel."""
    count = looks[0] * looks[1]
    amplitudes = [np.sqrt(looked(np.abs(slc) ** 2, *looks) * count) for slc in SLCS[:2]]
    isce_image(stem.with_name(stem.name + ".amp"), amplitudes, "BIP")
    return isce_image(stem.with_name(stem.name + ending), [looked(SLCS[0] * SLCS[1].conj(), *looks) * count], "BIP")


def stripmap_app(folder):
    for role, day in (("reference", "2007-01-01"), ("secondary", "2007-02-16")):
        platform = f'<component name="platform">{_properties({"mission": "ALOS"})}</component>'
        radar = {
            "chirp_slope": -1.037e12,
            "pulse_length": 2.7e-05,
            "radar_wavelength": 0.2360571,
            "range_pixel_size": 4.68,
        }
        frame = {
            "number_of_samples": 20,
            "polarization": "HH",
            "sensing_start": f"{day} 06:30:00",
            "starting_range": 850e3,
        }
        instrument = f'<component name="instrument">{platform}{_properties(radar)}</component>'
        _instance(folder / f"{role}_slc.xml", instrument + _properties(frame))
    isce_image(folder / "geometry/lat.rdr.full", [LATITUDE])
    ends = "<perp_baseline_bottom>310</perp_baseline_bottom><perp_baseline_top>300</perp_baseline_top>"
    save(folder / "stripmapProc.xml", f"<stripmapProc><baseline>{ends}</baseline></stripmapProc>")
    return _crossed(folder / "interferogram/topophase", ".flat", (4, 2))


def alos2_app(folder):
    stem = folder / "insar/150405-150503_4rlks_3alks"
    _crossed(stem, ".int", (3, 4))
    isce_image(stem.with_suffix(".cor"), [looked(band, 3, 4) for band in (np.abs(SLCS[0]), COHERENCE)])
    isce_image(stem.with_suffix(".phsig"), [np.sqrt(looked(COHERENCE, 3, 4))])
    for name, values in _POSITIONS.items():
        isce_image(stem.with_suffix(f".{name}"), [looked(values, 3, 4)])
        isce_image(stem.with_name(f"150405-150503_1rlks_1alks.{name}"), [values])
    track = {"pointingdirection": "left", "radarwavelength": 0.2424525, "rangesamplingrate": 34930530.0}
    _instance(folder / "150405.track.xml", _properties(track))
    return folder
