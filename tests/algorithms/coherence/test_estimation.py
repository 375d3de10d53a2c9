import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.core.coherence.estimator import Estimator
from insar_toolbox.core.coherence.speckle import Speckle
from insar_toolbox.core.data.simulation import tops_carrier
from insar_toolbox.core.numerics.sums import block_sums
from insar_toolbox.workflows import EstimatorSettings, Job, estimate_coherence
from osgeo import gdal
from scipy import ndimage

BOXCAR, IDAN, ADAPTIVE = METHODS = range(3)
ELEVEN = {"WINDOW_RANGE": 11, "WINDOW_AZIMUTH": 11}
RAW = {"METHOD": BOXCAR, "REMOVE_FRINGES": False, "CORRECT_BIAS": False}


@pytest.fixture
def coherence_of(run, tmp_path):
    def estimate(reference, secondary, **parameters):
        paths = write(tmp_path / "a.tif", reference.astype("c8")), write(tmp_path / "b.tif", secondary.astype("c8"))
        return read(
            run("coherence", REFERENCE=paths[0], SECONDARY=paths[1], OUTPUT=tmp_path / "c.tif", **parameters)["OUTPUT"]
        )

    return estimate


def formula(reference, secondary, window):
    def mean(values):
        return ndimage.uniform_filter(values.astype("c16"), window, mode="constant")

    return np.abs(mean(reference * secondary.conj()) / np.sqrt(mean(abs(reference) ** 2) * mean(abs(secondary) ** 2)))


@pytest.mark.parametrize("window", [(5, 5), (2, 10), (1, 3)])
@pytest.mark.parametrize("extras", [{}, {"OUTPUT_PHASE": "TEMPORARY_OUTPUT"}])
def test_raw_boxcar_equals_the_formula_on_real_slcs(coherence_of, data, window, extras):
    reference, secondary = (read(data / "s1-amsterdam-geotiff" / f"{day}.tif") for day in (20230331, 20230319))
    valid = (reference != 0) & (secondary != 0)
    found = coherence_of(reference, secondary, WINDOW_AZIMUTH=window[0], WINDOW_RANGE=window[1], **RAW, **extras)
    np.testing.assert_allclose(found[valid], formula(reference * valid, secondary * valid, window)[valid], atol=1e-4)


@pytest.mark.parametrize("oversampled", [False, True])
@pytest.mark.parametrize("options", [{"METHOD": BOXCAR, **ELEVEN}, {"METHOD": IDAN, **ELEVEN}, {}, {"STEP_RANGE": 4}])
def test_the_mean_is_unbiased(coherence_of, scenes, options, oversampled):
    assert coherence_of(*scenes.pair(11, 0, oversampled=oversampled), **options).mean() <= 0.05
    for truth in (0.3, 0.5, 0.7, 0.9):
        found = coherence_of(*scenes.pair(12, truth, oversampled=oversampled), **options)
        assert found.mean() == pytest.approx(truth, abs=0.02)


def test_uncalibrated_idan_would_read_low(coherence_of, scenes):
    assert coherence_of(*scenes.pair(13, 0.7), METHOD=IDAN, CORRECT_BIAS=False).mean() < 0.68


@pytest.mark.parametrize(
    ("name", "limit"), [("parcels", 0.075), ("tracks", 0.095), ("mesa", 0.084), ("volcano", 0.058)]
)
def test_adaptive_error(coherence_of, scenes, name, limit):
    errors = []
    for seed in range(3):
        *slcs, truth = getattr(scenes, name)(seed) if hasattr(scenes, name) else scenes.natural(seed, name)
        errors.append(np.sqrt(np.mean((coherence_of(*slcs) - truth)[10:-10, 10:-10] ** 2)))
    assert np.mean(errors) <= limit


def test_a_track_and_a_building_show_but_even_ground_has_no_edges(coherence_of, scenes):
    truth = np.full((160, 200), 0.8)
    truth[:, 41:44] = truth[75:85, 75:85] = 0.1
    found = coherence_of(*scenes.pair(32, truth, truth.shape, oversampled=True))
    assert found[:, 42].mean() < 0.5
    assert found[78:82, 78:82].mean() < 0.45
    assert np.abs(np.diff(found[:, 110:])).max() < 0.1


@pytest.mark.parametrize("method", METHODS)
def test_incoherent_ground_shows_no_lattice(coherence_of, scenes, method):
    found = coherence_of(*scenes.pair(33, 0.1, (256, 256), oversampled=True), METHOD=method)
    # A lattice repeats the same samples, so steps between pixels would recur at its spacing.
    steps = np.diff(found)
    recurrence = [np.mean(steps[:, lag:] * steps[:, :-lag]) / np.mean(steps**2) for lag in range(2, 10)]
    assert np.max(np.diff(recurrence)) < 0.05


@pytest.mark.parametrize("oversampled", [False, True])
@pytest.mark.parametrize("truth", [0, 0.3, 0.6, 0.9])
def test_curved_fringes_change_little(coherence_of, scenes, truth, oversampled):
    reference, secondary = scenes.pair(14, truth, oversampled=oversampled)
    row, column = np.indices(reference.shape) - 192
    fringes = np.exp(1j * np.pi * 0.2 / np.hypot(192, 192) * (row**2 + column**2))
    assert coherence_of(reference, secondary * fringes).mean() == pytest.approx(
        coherence_of(reference, secondary).mean(), abs=0.01
    )


def test_a_given_phase_is_removed_even_when_it_is_huge(coherence_of, scenes, tmp_path):
    reference, secondary = scenes.pair(15, 0.7, (60, 80))
    phase = 3e8 + np.random.default_rng(0).uniform(-20, 20, reference.shape)
    found = coherence_of(reference, secondary * np.exp(-1j * phase), PHASE=write(tmp_path / "phase.tif", phase), **RAW)
    np.testing.assert_allclose(found, formula(reference, secondary, 11), atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_phase_and_intensity_outputs(coherence_of, scenes, tmp_path, method):
    reference, secondary = scenes.pair(16, 0.9, (128, 128))
    phase = 1 + 0.5 * np.arange(128)
    outputs = {"OUTPUT_PHASE": tmp_path / "p.tif", "OUTPUT_INTENSITY": tmp_path / "i.tif"}
    coherence_of(300 * reference, 100 * secondary * np.exp(-1j * phase), METHOD=method, **outputs)
    assert np.abs(np.angle(np.exp(1j * (read(tmp_path / "p.tif") - phase)))).mean() < 0.1
    assert np.abs(read(tmp_path / "p.tif")).max() <= np.float32(np.pi)
    assert read(tmp_path / "i.tif").mean() == pytest.approx((300**2 + 100**2) / 2, rel=0.25 if method == IDAN else 0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scene", ["tops", "town"])
def test_looks_explain_the_noise_floor(coherence_of, scenes, tmp_path, method, scene):
    reference, secondary = scenes.pair(17, 0, oversampled=True)
    texture = np.exp(ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((384, 384)), 2) * 4)
    factor = tops_carrier(384) if scene == "tops" else texture
    raw = coherence_of(
        reference * factor, secondary * factor, METHOD=method, CORRECT_BIAS=False, OUTPUT_LOOKS=tmp_path / "l.tif"
    )
    assert np.mean(raw**2 * read(tmp_path / "l.tif")) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    "name",
    [
        "{}/s1-amsterdam-geotiff/20230319.tif",
        "{}/envisat-nisar-layout/warped_winnipeg.slc",
        'HDF5:"{}/envisat-nisar-layout/envisat.h5"://science/LSAR/SLC/swaths/frequencyA/HH',
    ],
)
def test_a_real_image_against_its_far_shift_is_incoherent(coherence_of, data, name):
    image = read(name.format(data))
    assert np.nanmean(coherence_of(image, np.roll(image, image.shape[1] // 2, axis=1))) <= 0.05


def test_point_targets_stay_points(coherence_of, scenes):
    reference, secondary = scenes.pair(18, 0.2, (100, 100))
    for image in (reference, secondary):
        image[30, 30] += 30
    reference[70, 70] += 30  # present on one date only
    found = coherence_of(reference, secondary)
    assert found[30, 30] > 0.95
    found[30, 30] = 0
    assert found.max() < 0.35


@pytest.mark.parametrize("method", METHODS)
def test_missing_samples_stay_missing_and_leave_no_trace(coherence_of, scenes, method):
    reference, secondary = (100 * image for image in scenes.pair(19, 0.6, (300, 120)))
    reference[:, :30], secondary[150, 80], reference[10, 90] = 0, np.nan, 100j
    found = coherence_of(reference, secondary, METHOD=method)
    np.testing.assert_array_equal(np.isnan(found), (reference == 0) | np.isnan(secondary))
    for line in (found[:, 30], found[:, -1]):
        assert line.mean() == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_images_units_do_not_matter(coherence_of, scenes, scale):
    reference, secondary = scenes.pair(20, 0.5, (64, 64))
    np.testing.assert_allclose(
        coherence_of(reference * scale, secondary), coherence_of(reference, secondary), atol=1e-3
    )


@pytest.mark.parametrize("method", ["boxcar", "idan", "adaptive"])
@pytest.mark.parametrize("sizes", [{}, {"step_range": 4, "step_azimuth": 3, "window_range": 16, "window_azimuth": 7}])
def test_results_do_not_depend_on_tiles_or_threads(scenes, tmp_path, method, sizes):
    reference, secondary, _ = scenes.parcels(21, 200)
    reference[40:60, 90:140] = 0
    secondary *= np.exp(0.002j * np.arange(200) ** 2).astype("c8")
    paths = write(tmp_path / "a.tif", reference), write(tmp_path / "b.tif", secondary)
    for name, job in (("whole", Job(threads=1)), ("tiled", Job(threads=3, tile_size=75))):
        settings = EstimatorSettings(method, **sizes)
        estimate_coherence(*paths, tmp_path / f"{name}.tif", settings, output_looks=tmp_path / f"{name}_l.tif", job=job)
    np.testing.assert_allclose(read(tmp_path / "tiled.tif"), read(tmp_path / "whole.tif"), atol=5e-5)
    np.testing.assert_allclose(read(tmp_path / "tiled_l.tif"), read(tmp_path / "whole_l.tif"), rtol=1e-3)


@pytest.mark.parametrize("method", [BOXCAR, IDAN])
def test_a_step_keeps_the_middle_of_each_block(coherence_of, scenes, method):
    pair, options = scenes.pair(22, 0.5, (61, 83)), {**RAW, "METHOD": method}
    stepped = coherence_of(*pair, STEP_RANGE=4, STEP_AZIMUTH=3, **options)
    np.testing.assert_allclose(stepped, coherence_of(*pair, **options)[1:60:3, 2:80:4], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sizes", [(20, 4, None, None), (60, 60, None, None), (1, 1, 1, 9), (5, 1, 3, 3), (1, 1, 2, 2)])
def test_unusual_windows_and_steps_stay_unbiased(coherence_of, scenes, method, sizes):
    names = "STEP_RANGE", "STEP_AZIMUTH", "WINDOW_RANGE", "WINDOW_AZIMUTH"
    found = coherence_of(*scenes.pair(23, 0.7, (240, 240)), METHOD=method, **dict(zip(names, sizes)))
    assert found.shape == (240 // sizes[1], 240 // sizes[0])
    assert found.mean() == pytest.approx(0.7, abs=0.05)


def test_georeferencing_is_kept_and_scaled(run, scenes, tmp_path):
    def stepped(name, **georeferencing):
        for number, image in enumerate(scenes.pair(24, 0.5, (40, 60))):
            write(tmp_path / f"{name}{number}.tif", image, **georeferencing)
        if name == "gcps":
            points = [gdal.GCP(5 + x / 100, 50 - y / 100, 0, x, y) for x, y in ((0, 0), (60, 0), (60, 40))]
            gdal.Open(str(tmp_path / "gcps0.tif"), gdal.GA_Update).SetGCPs(
                points, gdal.Open(str(tmp_path / "map0.tif")).GetProjection()
            )
        slcs = {"REFERENCE": tmp_path / f"{name}0.tif", "SECONDARY": tmp_path / f"{name}1.tif"}
        return gdal.Open(run("coherence", **slcs, STEP_RANGE=4, STEP_AZIMUTH=2, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])

    assert stepped("map", **UTM).GetGeoTransform() == (500000, 80, 0, 5000000, 0, -40)
    assert stepped("radar").GetGeoTransform(can_return_null=True) is None
    assert [(p.GCPPixel, p.GCPLine) for p in stepped("gcps").GetGCPs()] == [(0, 0), (15, 0), (15, 20)]


def test_geocoded_slcs_are_cut_to_their_overlap(run, scenes, tmp_path):
    reference, secondary = scenes.pair(25, 0.8, (100, 100))
    first = write(tmp_path / "a.tif", reference[:80, :90], **UTM)
    second = write(tmp_path / "b.tif", secondary[10:, 5:], (500100, 20, 0, 4999800, 0, -20), UTM["crs"])
    results = run("coherence", REFERENCE=first, SECONDARY=second, OUTPUT=tmp_path / "c.tif", **RAW)
    assert gdal.Open(results["OUTPUT"]).GetGeoTransform() == (500100, 20, 0, 4999800, 0, -20)
    np.testing.assert_allclose(
        read(results["OUTPUT"]), formula(reference[10:80, 5:90], secondary[10:80, 5:90], 11), atol=1e-4
    )


def test_a_shifted_pair_gets_a_warning_with_the_offset(run, data, tmp_path):
    folder = data / "s1-amsterdam-geotiff"
    options = {"REFERENCE": folder / "20230331.tif", "OUTPUT": tmp_path / "c.tif"}
    assert not run("coherence", SECONDARY=folder / "20230319.tif", **options).warnings
    shifted = write(tmp_path / "b.tif", np.roll(read(folder / "20230319.tif"), (2, -5), (0, 1)))
    assert "-5.0 pixels in range and +2.0 in azimuth" in run("coherence", SECONDARY=shifted, **options).warnings


def test_data_in_one_corner_are_found(coherence_of, scenes):
    images = np.zeros((2, 1500, 1500), "c8")
    images[:, :120, :120] = scenes.pair(26, 0, (120, 120), oversampled=True)
    assert np.nanmean(coherence_of(*images)) <= 0.06


def test_tags_carry_the_pair(run, scenes, tmp_path):
    shared = {"reference_date": "2020-01-01", "wavelength": 0.0555, "range_spacing": 2.3}
    for image, day, baseline in zip(scenes.pair(27, 0.5, (40, 40)), ("2020-01-13", "2020-01-25"), (30, -45)):
        write(tmp_path / f"{day}.tif", image, tags={**shared, "date": day, "baseline": baseline})
    slcs = {"REFERENCE": tmp_path / "2020-01-13.tif", "SECONDARY": tmp_path / "2020-01-25.tif"}
    tags = tags_of(run("coherence", **slcs, STEP_RANGE=4, OUTPUT=tmp_path / "c.tif")["OUTPUT"])
    expected = {"baseline": "-75", "range_spacing": "9.2", "reference_date": "2020-01-13", "estimator": "adaptive"}
    assert expected.items() <= tags.items()


@pytest.mark.parametrize("method", METHODS)
def test_a_phase_common_to_both_images_changes_nothing(coherence_of, scenes, method):
    reference, secondary = scenes.pair(28, 0.6, (128, 128), oversampled=True)
    turn = np.exp(-1j * np.angle(reference))
    np.testing.assert_allclose(
        coherence_of(reference * turn, secondary * turn, METHOD=method),
        coherence_of(reference, secondary, METHOD=method),
        atol=1e-3,
    )


def test_a_mosaic_of_bandwidths_has_one_noise_floor(coherence_of, scenes, tmp_path):
    halves = (scenes.pair(29, 0, (256, 256), oversampled) for oversampled in (False, True))
    images = (np.hstack(parts) for parts in zip(*halves))
    raw = coherence_of(*images, **RAW, WINDOW_RANGE=10, WINDOW_AZIMUTH=3, OUTPUT_LOOKS=tmp_path / "l.tif")
    explained = raw**2 * read(tmp_path / "l.tif")
    assert (explained[:, :190].mean(), explained[:, 320:].mean()) == pytest.approx((1, 1), abs=0.12)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda image: image[:40, :40].repeat(4, 0).repeat(4, 1), "only one independent sample in"),
        (lambda image: np.ones_like(image), "all pixels count as independent"),
    ],
)
def test_implausible_speckle_gets_a_warning(run, scenes, tmp_path, spoil, warning):
    paths = [write(tmp_path / f"{n}.tif", spoil(image)) for n, image in enumerate(scenes.pair(30, 0.6, (64, 64)))]
    assert warning in run("coherence", REFERENCE=paths[0], SECONDARY=paths[1], OUTPUT=tmp_path / "c.tif").warnings


@pytest.mark.parametrize("method", ["boxcar", "idan", "adaptive"])
@pytest.mark.parametrize("truth", [0, 0.3, 0.8])
def test_multilooked_input_is_unbiased(scenes, method, truth):
    slcs = scenes.pair(31, truth, (400, 600))
    reference, secondary = (np.sqrt(block_sums(np.abs(image) ** 2, (2, 3)) / 6) for image in slcs)
    normalised = block_sums(slcs[0] * slcs[1].conj(), (2, 3)) / (6 * reference * secondary)
    estimator = Estimator.prepare(EstimatorSettings(method, 7, 7), Speckle(np.ones((1, 1)), 6))
    turned = secondary * np.exp(-1j * np.angle(normalised))
    found = estimator.estimate(reference.astype("c8"), turned.astype("c8"), magnitude=np.abs(normalised))
    assert found.coherence.mean() == pytest.approx(truth, abs=0.02 if truth else 0.04)
