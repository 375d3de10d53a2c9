"""A real Dask scheduler with two worker processes, on this machine's loopback address."""

import os
import resource
import signal
import socket

import numpy as np
import pytest
from checkout import ROOT
from distributed import Client, LocalCluster
from files import read
from insar_toolbox.algorithms.settings import SCHEDULER, THREADS
from insar_toolbox.running.tiles import map_tiles
from insar_toolbox.workflows import Acquisition, InsarError, Job, cluster_job, stack_coherence
from stacks import RADAR, Stack

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "insar_toolbox").symlink_to(ROOT)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)  # spawned workers inherit it
        with LocalCluster(n_workers=2, **LOCAL) as started:
            yield started


@pytest.fixture
def setting(qgis_app):
    from processing.core.ProcessingConfig import ProcessingConfig

    yield ProcessingConfig.setSettingValue
    ProcessingConfig.setSettingValue(SCHEDULER, "")
    ProcessingConfig.setSettingValue(THREADS, 0)


def test_every_tiled_algorithm_gives_the_same_on_a_cluster(run, cluster, setting, sample):
    def chain():
        temporary = {"OUTPUT": "TEMPORARY_OUTPUT"}
        pair = run(
            "coherence",
            REFERENCE=sample / "reference.tif",
            SECONDARY=sample / "secondary.tif",
            CORRECT_BIAS=False,
            DEM=sample / "dem.tif",
            METHOD=1,
            **temporary,
            OUTPUT_INTENSITY="TEMPORARY_OUTPUT",
        )
        results = [
            pair,
            run("biascorrection", INPUT=pair["OUTPUT"], NOISE_AREA=sample / "lake.geojson", **temporary),
            run("decompose", INPUT=pair["OUTPUT"], DEM=sample / "dem.tif", **temporary),
            run("snow", COHERENCE=pair["OUTPUT"], INTENSITY=pair["OUTPUT_INTENSITY"], **temporary),
            run(
                "wetsnow",
                INPUT=sample / "snow/backscatter_wet.tif",
                REFERENCE=sample / "snow/backscatter_dry.tif",
                **temporary,
            ),
            run("detectability", COHERENCE=pair["OUTPUT"], DEFORMATION=sample / "deformation.tif", **temporary),
            run("fusedems", INPUTS=sorted((sample / "dems").glob("*.tif")), **temporary),
        ]
        return pair.log, [read(result["OUTPUT"]) for result in results]

    setting(THREADS, 1)
    _, expected = chain()
    setting(SCHEDULER, cluster.scheduler_address)
    log, found = chain()
    assert "2 Dask workers" in log
    for ours, theirs in zip(found, expected):
        np.testing.assert_array_equal(ours, theirs)


def test_a_stack_survives_the_death_of_a_worker(cluster, scenes, tmp_path):
    stack = Stack(tmp_path / "slcs", scenes, (96, 144), count=8)
    options = {"acquisition": Acquisition(**RADAR), "baselines": stack.table}
    with Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_once(done):
        if done > 0.2 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    with cluster_job(cluster.scheduler_address, Job(on_progress=kill_once, tile_size=48)) as job:
        found = stack_coherence(stack.paths, tmp_path / "cluster", **options, job=job)
    assert not victims
    expected = stack_coherence(stack.paths, tmp_path / "threads", **options, job=Job(tile_size=48))
    for ours, theirs in zip(found.layers, expected.layers):
        np.testing.assert_array_equal(read(ours), read(theirs))


def test_an_unreachable_scheduler(refusal, setting, sample):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        setting(SCHEDULER, address)
        message = refusal(
            "comparedems", INPUT=sample / "dem.tif", REFERENCE=sample / "dem.tif", OUTPUT="TEMPORARY_OUTPUT"
        )
    assert f"'{address}' cannot be reached" in message


def test_a_scheduler_without_workers():
    with (
        LocalCluster(n_workers=0, **LOCAL) as empty,
        pytest.raises(InsarError, match="no workers"),
        cluster_job(empty.scheduler_address),
    ):
        pass


def test_workers_reuse_memory_during_a_run_and_not_after_it(cluster):
    def page_faults(_):
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
        for _ in range(50):
            np.ones(1 << 18)
        return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

    # A worker that has run other tests may have a free gap in its heap, which costs no faults either way.
    with LocalCluster(n_workers=1, **LOCAL) as fresh:
        with cluster_job(fresh.scheduler_address) as job:
            assert max(faults for _, faults in map_tiles(page_faults, range(4), job)) < 2000
        with Client(fresh, set_as_default=False) as client:
            assert client.submit(page_faults, 0).result() > 10_000
