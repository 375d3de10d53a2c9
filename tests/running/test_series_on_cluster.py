"""The tools for series and for precision on a real Dask scheduler, on this machine's loopback address."""

import numpy as np
from files import UTM, read, write, write_polygons
from insar_toolbox.workflows import Acquisition, Job, cluster_job, fit_decay, map_detectability
from insar_toolbox.workflows.deformation.precision import map_precision
from insar_toolbox.workflows.time_series.change import map_change
from insar_toolbox.workflows.time_series.correction import correct_series
from insar_toolbox.workflows.time_series.statistics import summarise_series
from test_cluster import cluster  # noqa: F401 - a fixture


def test_they_give_the_same_as_in_threads(cluster, tmp_path):  # noqa: F811
    rng = np.random.default_rng(0)
    maps = [
        write(tmp_path / f"coh_20200101_202001{day:02}.tif", rng.normal(0.8 - day / 99, 0.03, (40, 70)), **UTM)
        for day in (7, 13, 19, 25, 31)
    ]
    zones = write_polygons(tmp_path / "zones.geojson", {"west": (500000, 4999500, 500900, 5000000)})

    def results(job):
        paths = [tmp_path / f"{number}.tif" for number in range(7)]
        means = summarise_series(maps, paths[0], zones=zones, job=job)[1].mean
        fit_decay(maps, paths[1], zones=zones, output_rate=paths[2], job=job)
        change = map_change(maps[1:4], maps[4], paths[3], looks=50, zones=zones, job=job)
        map_precision(maps[0], paths[4], looks=9, wavelength=0.05, min_coherence=0.7, output_masked=paths[5], job=job)
        map_detectability(maps[0], tmp_path / "limit.tif", deformation=maps[1], output_class=paths[6], job=job)
        paths += correct_series(maps[:2], tmp_path / "corrected", Acquisition("Envisat IS2", 100), looks=50, job=job)
        return [means, change.zones[0].score, *map(read, paths)]

    with cluster_job(cluster.scheduler_address, Job(tile_size=40)) as job:
        found = results(job)
    for ours, expected in zip(found, results(Job(tile_size=40))):
        np.testing.assert_array_equal(ours, expected)
