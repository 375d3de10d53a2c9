import pickle
import socket
import tempfile
import zipfile
from pathlib import Path

import product_builders as products
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from insar_toolbox.workflows import InsarError, import_product

HEADERS = [
    (products.dimap, "stack.dim"),
    (products.znap, "one.znap/SNAP/product_metadata.json"),
    (products.znap, "one.znap/i_VV/.zarray"),
    (products.isce_stack, "merged/SLC/20200104/20200104.slc.full.xml"),
    (products.isce_stack, "merged/SLC/20191223/20191223.slc.full.vrt"),
    (products.isce_stack, "reference/IW1.xml"),
    (products.isce_stack, "baselines/20200104_20200116/20200104_20200116.txt"),
    (products.gamma, "20200104.rslc.par"),
    (products.gamma, "20200104_20200116.base"),
    (products.roipac, "991228-000201.cor.rsc"),
    (products.hyp3, "*1A2B.txt"),
    (products.licsar, "metadata/metadata.txt"),
    (products.licsar, "metadata/baselines"),
    (products.snap_geotiff, "export.tif"),
    (products.tops_app, "topsProc.xml"),
    (products.stripmap_app, "reference_slc.xml"),
    (products.alos2_app, "150405.track.xml"),
]
INSERTS = [b"", b"\0", b"\xff", b"<", b'"', b"\n", b"-", b"0", b"nan", b"1e999", b"9" * 30, b"&x;", b"]", b"null", b" "]
mutations = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(INSERTS)), min_size=1, max_size=4)


@pytest.fixture
def message(tmp_path):
    def refused(source):
        with pytest.raises(InsarError) as caught:
            import_product(source, tmp_path / "out")
        assert not list(tmp_path.glob("out/*"))
        return str(caught.value)

    return refused


@pytest.mark.parametrize(("build", "name"), HEADERS)
@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(mutations)
def test_a_mutated_header_gives_layers_or_our_own_error(build, name, changes):
    with tempfile.TemporaryDirectory() as folder:
        source = build(Path(folder))
        header = next(Path(folder).glob(name))
        content = header.read_bytes()
        for place, removed, inserted in changes:
            start = int(place * len(content))
            content = content[:start] + inserted + content[start + removed :]
        header.write_bytes(content)
        try:
            outcome = all(layer.path.exists() for layer in import_product(source, Path(folder) / "out").layers)
        except InsarError as error:
            outcome = "'" in str(error) or "CRS" in str(error)  # it names a file
        assert outcome


def test_unknown_zipped_and_headerless_files(message, tmp_path):
    assert "'notes.doc' is not a product" in message(products.save(tmp_path / "notes.doc", "hello"))
    assert "has no header" in message(products.save(tmp_path / "20200104.rslc", products.SLCS[0]))
    assert "was not found" in message(tmp_path / "nothing")
    zipfile.ZipFile(tmp_path / "S1A.zip", "w").close()
    assert "'S1A.zip' is still zipped" in message(tmp_path / "S1A.zip")


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (products.dimap, "stack.data/q_IW2_VV_mst_04Jan2020.img"),
        (products.dimap, "stack.dim"),
        (products.znap, "one.znap/q_VV/1.0"),
        (products.isce_stack, "merged/SLC/20200116/20200116.slc.full"),
        (products.gamma, "20200116.rslc"),
        (products.roipac, "991228-000201.cor"),
        (products.hyp3, "*_corr.tif"),
        (products.opera, "cslc.h5"),
    ],
)
def test_a_truncated_file_is_named(message, tmp_path, build, name):
    source, path = build(tmp_path), next(tmp_path.glob(name))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    source = path if build in (products.isce_stack, products.gamma) else source  # a stack goes on without it
    assert path.name in message(source)
    assert "truncated" in message(source)


def test_a_header_of_another_raster(message, tmp_path):
    header = products.gamma(tmp_path) / "20200104.rslc.par"
    header.write_text(header.read_text().replace("range_samples: 20", "range_samples: 19"))
    assert "wrong size" in message(header)


def test_entities_and_oversized_headers_are_refused(message, tmp_path):
    header = products.dimap(tmp_path)
    header.write_text('<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><Dimap_Document>&b;</Dimap_Document>')
    assert "entities" in message(header)
    header.write_text("<a>" * 5000 + "</a>" * 5000)
    assert "nested" in message(header)
    with header.open("wb") as file:
        file.truncate(200 << 20)
    assert "too large" in message(header)


def test_a_shelve_is_not_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    products.isce_stack(tmp_path)
    (tmp_path / "merged/SLC/20200104/data").write_bytes(pickle.dumps(Marker()))
    assert import_product(tmp_path, tmp_path / "out").layers
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("route", ["vrt", "escaped vrt", "nested vrt", "disguised tiff", "dimap link", "dimap crs"])
def test_a_header_cannot_open_a_network_address(message, tmp_path, route):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/x.tif"
        if "dimap" in route:
            source = products.dimap(tmp_path)
            crs = (
                f"<WKT>{url}</WKT><IMAGE_TO_MODEL_TRANSFORM>1,0,0,-1,0,0</IMAGE_TO_MODEL_TRANSFORM><Raster_Dimensions>"
            )
            change = ("stack.data/coh_", f"/vsicurl/{url}") if route == "dimap link" else ("<Raster_Dimensions>", crs)
            source.write_text(source.read_text().replace(*change))
        else:
            source = products.isce_stack(tmp_path) / "merged/SLC/20191223/20191223.slc.full.vrt"
            address = f"/vsicurl/{url}".replace("/", "&#47;" if route == "escaped vrt" else "/")
            text = source.read_text().replace("../../../coreg_secondarys/burst_01.tif", address)
            if route == "disguised tiff":
                source = products.save(tmp_path / "20200104_20200116.geo.cc.tif", text)
            else:
                (tmp_path / "coreg_secondarys/burst_01.tif" if route == "nested vrt" else source).write_text(text)
        assert message(source)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
