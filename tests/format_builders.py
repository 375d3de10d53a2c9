"""Small products of OPERA, ARIA, GMTSAR, UAVSAR and the seasonal tiles, laid out as their writers do it."""

import math
import zipfile

import h5py
import numpy as np
from files import write
from osgeo import gdal
from scipy import ndimage
from scipy.io import netcdf_file

C = 299_792_458.0
EARTH = 6_378_137.0
ORBIT_RADIUS, ORBIT_RATE = EARTH + 700e3, 1.06e-3  # m and rad/s
COHERENCE = np.linspace(0.1, 0.9, 24 * 40, dtype="f4").reshape(24, 40)


def zipped(folder, target, inside=None):
    """A ZIP of a folder, whose members' names start at `inside`."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(inside or folder.parent))
    return target


def polar_orbit(longitude, offset=(0.0, 0.0), times=None):
    """(times, positions, velocities) of a circle that crosses the equator northwards at time 0.

    `offset` moves it east and up, in metres.
    """
    times = np.arange(-63.0, 60, 10) if times is None else times
    up = np.array([math.cos(math.radians(longitude)), math.sin(math.radians(longitude)), 0])
    east, north = np.array([-up[1], up[0], 0]), np.array([0, 0, 1.0])
    cosine, sine = np.cos(ORBIT_RATE * times)[:, None], np.sin(ORBIT_RATE * times)[:, None]
    positions = ORBIT_RADIUS * (cosine * up + sine * north) + offset[0] * east + offset[1] * up
    return times, positions, ORBIT_RADIUS * ORBIT_RATE * (cosine * north - sine * up)


def equatorial_view(degrees):
    """(slant range, look angle, incidence) of a target on the equator, that far east of `polar_orbit`."""
    across, down = EARTH * math.sin(math.radians(degrees)), ORBIT_RADIUS - EARTH * math.cos(math.radians(degrees))
    look = math.atan2(across, down)
    return math.hypot(across, down), look, math.degrees(look) + degrees


def _opera_file(path, burst, date, shape, origin, epsg):
    """COMPASS's h5_helpers. `origin` is the first pixel's (row, column) from 500 km east, on the equator."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = h5py.File(path, "w")
    file["data/projection"] = np.int32(epsg)
    file["data/x_coordinates"] = 500_002.5 + 5 * (origin[1] + np.arange(shape[1]))
    file["data/y_coordinates"] = -5.0 - 10 * (origin[0] + np.arange(shape[0]))
    file["data/x_spacing"], file["data/y_spacing"] = 5.0, -10.0
    file["identification/burst_id"] = np.bytes_(burst.lower().replace("-", "_"))
    file["identification/track_number"] = int(burst[1:4])
    file["identification/zero_doppler_start_time"] = np.bytes_(f"{date[:4]}-{date[4:6]}-{date[6:]} 06:00:00.013157")
    file["metadata/processing_information/input_burst_metadata/wavelength"] = 0.05546576
    return file


def opera_cslc(folder, slc, date, burst="T087-185683-IW2", origin=(0, 0), offset=(0, 0), epsg=32632, polarisation="VV"):
    """The zone's meridian is 9 degrees east, and the orbit lies 4.5 degrees west of it."""
    path = folder / f"OPERA_L2_CSLC-S1_{burst}_{date}T060000Z_20240504T181714Z_S1A_{polarisation}_v1.1.h5"
    with _opera_file(path, burst, date, slc.shape, origin, epsg) as file:
        file.create_dataset(f"data/{polarisation}", data=slc.astype("c8"), chunks=tuple(min(128, n) for n in slc.shape))
        times, positions, velocities = polar_orbit(4.5, offset)
        file["metadata/orbit/time"] = 172_800 + times
        for number, axis in enumerate("xyz"):
            file[f"metadata/orbit/position_{axis}"] = positions[:, number]
            file[f"metadata/orbit/velocity_{axis}"] = velocities[:, number]
    return path


def opera_static(folder, incidence, mask, burst="T087-185683-IW2", origin=(0, 0)):
    """COMPASS's s1_geocode_metadata, for a sensor towards west-south-west."""
    path = folder / f"OPERA_L2_CSLC-S1-STATIC_{burst}_20140403_S1A_v1.0.h5"
    with _opera_file(path, burst, "20140403", incidence.shape, origin, 32632) as file:
        horizontal = np.sin(np.radians(incidence))
        file["data/los_east"], file["data/los_north"] = (
            (horizontal * -0.98).astype("f4"),
            (horizontal * -0.199).astype("f4"),
        )
        file["data/local_incidence_angle"] = (incidence - 5).astype("f4")
        file["data/layover_shadow_mask"] = mask.astype("i1")
    return path


def _burst_axes(row, column):
    return row - 0.2 * column + 10, column + 0.1 * row - 40


def bursts(folder, scenes, seed, coherence=0.7, dates=3, steps=True, ramp=0.0, fringes=0.05):
    """Two rows of two slanted bursts on several dates. Returns where all dates have data.

    As in TOPS, bursts see their overlaps with unrelated speckle. Their margins differ from date to date, their edge
    samples are noise, and each has its own phase on each date, which grows by `ramp` across the mosaic.
    """
    rng = np.random.default_rng(seed)
    row, column = np.indices((360, 560))
    along, across = _burst_axes(row, column)
    covered = np.zeros(row.shape, bool)
    for number, (top, left) in enumerate([(20, 0), (120, 0), (20, 220), (120, 220)]):

        def depth(margins, top=top, left=left):
            sides = [along - top, top + 124 - along, across - left, left + 260 - across]
            return np.min([side - margin for side, margin in zip(sides, margins)], axis=0)

        rows, columns = (np.flatnonzero((depth([0] * 4) >= 0).any(axis=axis)) for axis in (1, 0))
        box = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        covered |= depth([7] * 4) >= 0
        common = scenes.speckle(rng, row.shape, oversampled=True)
        for day in range(dates):
            fresh, inside = scenes.speckle(rng, row.shape, oversampled=True), depth(rng.integers(0, 6, 4))
            phase = steps * (rng.uniform(-np.pi, np.pi) + ramp * rng.choice([-0.5, 0.5]) * (column / 560 - 0.5))
            slc = np.where(inside < 2, fresh, np.sqrt(coherence) * common + np.sqrt(1 - coherence) * fresh)
            slc = np.where(inside < 0, complex(np.nan, np.nan), slc * np.exp(1j * (phase - day * fringes * column)))
            burst = f"T087-18568{3 + number % 2}-IW{1 + number // 2}"
            opera_cslc(folder, slc[box], f"202001{4 + 12 * day:02}", burst, (rows[0], columns[0]), (40 * day, 0))
    return covered


def on_simulated_grid(path):
    """A layer made from `bursts`, on the grid of their simulation."""
    bounds = 500_000, -3600, 502_800, 0
    return gdal.Warp("", str(path), format="MEM", outputBounds=bounds, xRes=5, yRes=10, dstNodata=np.nan).ReadAsArray()


def seam_profile(coherence, covered):
    """Mean coherence along the bursts' rows and columns, in steps of 2 pixels, away from the mosaic's rim."""
    along, across = _burst_axes(*np.indices(covered.shape))
    is_inner = ndimage.binary_erosion(covered, iterations=8)
    profiles = []
    for position, centre in ((along, 132), (across, 240)):
        starts = centre + np.arange(-30, 30, 2)
        profiles.append([coherence[is_inner & (position >= start) & (position < start + 2)].mean() for start in starts])
    return np.array(profiles)


def aria_gunw(folder, dates=("20210723", "20210711"), north=35.0, unfiltered=COHERENCE, time="015001"):
    """DockerizedTopsApp's nc_packaging template, as netCDF-4 stores it in HDF5."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"S1-GUNW-A-R-064-tops-{'_'.join(dates)}-{time}-00118W_000{north:.0f}N-PP-6267-v3_0_1.nc"
    rows, columns = COHERENCE.shape
    with h5py.File(path, "w") as file:

        def variables(group, axes, arrays):
            for name, values in axes.items():
                file[f"{group}/{name}"] = values
                file[f"{group}/{name}"].make_scale(name)
            for name, values in arrays.items():
                variable = file.create_dataset(f"{group}/{name}", data=values.astype("f4"), compression="gzip")
                variable.attrs["_FillValue"] = np.float32([0])
                for dimension, axis in zip(variable.dims, axes):
                    dimension.attach_scale(file[f"{group}/{axis}"])

        layers = {"coherence": COHERENCE**0.3, "unwrappedPhase": 9 * COHERENCE, "amplitude": 900 * COHERENCE}
        layers.update({} if unfiltered is None else {"unfilteredCoherence": unfiltered})
        axes = {"latitude": north - np.arange(rows) / 1200, "longitude": -118 + np.arange(columns) / 1200}
        variables("science/grids/data", axes, layers)
        axes = {
            "heightsMeta": np.array([-1500.0, 0, 3000, 9000]),
            "latitudeMeta": 35.2 - 0.1 * np.arange(6),
            "longitudeMeta": -118.2 + 0.1 * np.arange(7),
        }
        height, _, longitude = np.meshgrid(*axes.values(), indexing="ij")
        cubes = {
            "perpendicularBaseline": -52 + 10 * (longitude + 118),
            "incidenceAngle": 39 + 6 * (longitude + 118) + height / 1e4,
            "azimuthAngle": np.full(height.shape, -169.0),
        }
        cubes["incidenceAngle"][:, 0, :2] = -9999
        variables("science/grids/imagingGeometry", axes, cubes)
        radar = file.create_group("science/radarMetaData")
        radar.update(
            wavelength=np.float32(0.05546576), slantRangeStart=np.float32(8e5), slantRangeEnd=np.float32(9.56e5)
        )
        for role, date in zip(("reference", "secondary"), dates):
            granule = f"S1B_IW_SLC__1SDV_{date}T014947_{date}T015014_027915_0354B4_B3A9.zip"
            radar.create_dataset(f"inputSLC/{role}/L1InputGranules", data=[granule, ""], dtype=h5py.string_dtype())
    return path


def gmt_grid(path, values, x, y, names=("x", "y"), classic=True):
    """A pixel-registered grid between the limits x and y. The first row of `values` is that of the lowest y."""
    path.parent.mkdir(parents=True, exist_ok=True)
    axes = {
        name: (limits[0] + (np.arange(size) + 0.5) * (limits[1] - limits[0]) / size, np.array(limits, float))
        for name, limits, size in zip(names, (x, y), values.shape[::-1])
    }
    units = {"lon": "degrees_east", "lat": "degrees_north"}
    if classic:
        with netcdf_file(path, "w") as file:
            file.Conventions, file.node_offset = "CF-1.7", 1
            for name, (centres, limits) in axes.items():
                file.createDimension(name, len(centres))
                axis = file.createVariable(name, "d", (name,))
                axis[:], axis.long_name, axis.actual_range, axis.units = centres, name, limits, units.get(name, "")
            variable = file.createVariable("z", "f", names[::-1])
            variable[:], variable._FillValue = values, np.float32(np.nan)
        return path
    with h5py.File(path, "w") as file:
        file.attrs.update(Conventions=np.bytes_("CF-1.7"), node_offset=np.int32([1]))
        variable = file.create_dataset("z", data=values.astype("f4"), compression="gzip")
        variable.attrs["_FillValue"] = np.float32([np.nan])
        for number, (name, (centres, limits)) in enumerate(axes.items()):
            file[name] = centres
            file[name].make_scale(name)
            file[name].attrs.update(actual_range=limits, long_name=np.bytes_(name), axis=np.bytes_("XY"[number]))
            if name in units:
                file[name].attrs["units"] = np.bytes_(units[name])
            variable.dims[1 - number].attach_scale(file[name])
    return path


def gmtsar_scene(folder, stem, day, slc=None, offset=(0, 0)):
    """make_s1a_tops's PRM and LED, for the zero-based `day` of 2020. The scene's centre is 4.5 degrees off track."""
    folder.mkdir(parents=True, exist_ok=True)
    rows, columns = (96, 320) if slc is None else slc.shape
    rate, clock = 64345238.125714, 2020_000 + day + 0.25
    values = {
        "num_valid_az": rows,
        "SC_identity": 10,
        "rng_samp_rate": rate,
        "input_file": f"{stem}.raw",
        "num_rng_bins": columns,
        "PRF": 486.486315,
        "pulse_dur": 6.199592e-05,
        "near_range": 1000,  # a later line corrects it
        "num_lines": rows,
        "num_patches": 1,
        "SC_clock_start": f"{clock - 1e-6:.10f}",
        "SC_clock_stop": f"{clock + 1e-6:.10f}",
        "led_file": f"{stem}.LED",
        "orbdir": "A",
        "lookdir": "R",
        "radar_wavelength": 0.0554658,
        "chirp_slope": 7.79084e11,
        "SLC_file": f"{stem}.SLC",
        "dtype": "a",
        "near_range ": equatorial_view(4.5)[0] - columns / 2 * C / (2 * rate),
        "earth_radius": EARTH,
        "SC_height": 700e3,
        "SC_vel": 7170,
        "fd1": day,
    }
    (folder / f"{stem}.PRM").write_text("".join(f"{key}\t\t= {value} \n" for key, value in values.items()))
    times, positions, velocities = polar_orbit(4.5, offset)
    lines = [f"{len(times)} 2020 {day} {21600 + times[0]:.6f} 10.000000 "]
    for time, *vector in np.column_stack([times, positions, velocities]):
        lines.append(f"2020 {day} {21600 + time:.6f} {' '.join(f'{term:.6f}' for term in vector)} ")
    (folder / f"{stem}.LED").write_text("\n".join(lines) + "\n")
    if slc is not None:
        np.stack([slc.real, slc.imag], -1).astype("<i2").tofile(folder / f"{stem}.SLC")
    return folder / f"{stem}.PRM"


def gmtsar_pair(root, days=(3, 15), classic=True):
    """A folder of intf/, as filter.csh and proj_ra2ll.csh leave it."""
    folder = root / "intf" / "_".join(f"2020{day:03}" for day in days)
    for day, offset in zip(days, ((0, 0), (100, 0))):
        gmtsar_scene(folder, f"S1_ALL_{day}", day, offset=offset)
    gmt_grid(folder / "corr.grd", COHERENCE, (0, 320), (0, 96), classic=classic)
    gmt_grid(folder / "corr_ll.grd", COHERENCE[::-1], (242, 242.04), (35, 35.024), ("lon", "lat"), classic)
    return folder


def uavsar(folder, polarisation="HH"):
    """A pair in ground and slant range, with the keys of a version 2.3 annotation."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"mesa_27416_20003-028_20005-007_0011d_s01_L090{polarisation}_01"
    values = {
        "UAVSAR RPI Annotation File Version Number (-)": 2.3,
        "URL (&)": "product.pl?jobName=mesa",
        "Slant Range Data Azimuth Lines (-)": 40,
        "Slant Range Data Range Samples (-)": 24,
        "Slant Range Data at Near Range (m)": 20_000,
        "Slant Range Data Azimuth Spacing (m)": 7.2,
        "Slant Range Data Range Spacing (m)": 4.99654098,
        "Number of Looks in Range (-)": 3,
        "Number of Looks in Azimuth (-)": 12,
        "Ground Range Data Latitude Lines (-)": 24,
        "Ground Range Data Longitude Samples (-)": 40,
        "Ground Range Data Starting Latitude (deg)": -0.05,
        "Ground Range Data Starting Longitude (deg)": -108.1,
        "Ground Range Data Latitude Spacing (deg)": -0.005,
        "Ground Range Data Longitude Spacing (deg)": 0.005,
        "Radar Look Direction (&)": "Left",
        "Bandwidth (Mhz)": "80.00000000000000",
        "Center Wavelength (cm)": 23.8403545,
        "Global Average Altitude (m)": 12_000,
        "Global Average Terrain Height (m)": 2000,
        "Start Time of Acquisition for Pass 1 (&)": "1-Feb-2020 02:13:16 UTC",
        "Start Time of Acquisition for Pass 2 (&)": "12-Feb-2020 16:47:20 UTC",
        "Polarization (&)": polarisation,
        "Peg Latitude (deg)": 0,
        "Peg Longitude (deg)": -108,
        "Peg Heading (deg)": -90,
        "val_endi (&)": "LITTLE ENDIAN",
    }
    lines = [f"{key:<60} = {value}   ; a comment, with = and (brackets)" for key, value in values.items()]
    (folder / f"{stem}.ann").write_text("\n".join(["; Annotation = header", *lines]))
    rasters = {"cor": COHERENCE, "int": (COHERENCE * 6j).astype("c8"), "amp1": COHERENCE + 2, "amp2": COHERENCE + 3}
    for ending, raster in rasters.items():
        raster.tofile(folder / f"{stem}.{ending}.grd")
    COHERENCE.tofile(folder / f"{stem}.cor")
    return folder / f"{stem}.ann"


def seasonal_tile(folder, name, values, west=-118):
    """One degree, in as many pixels as `values` has."""
    folder.mkdir(parents=True, exist_ok=True)
    transform = (west, 1 / values.shape[1], 0, 34, 0, -1 / values.shape[0])
    return write(folder / f"N34W{-west}_{name}.tif", values, transform, "EPSG:4326", nodata=0)
