import json

from checkout import ROOT
from desktop import run_in_desktop

RAMP = "singlebandpseudocolor"


def test_from_install_from_zip_to_styled_layers_in_the_desktop(tmp_path):
    finished = run_in_desktop(ROOT / "tests" / "desktop_script.py", tmp_path)
    assert (tmp_path / "seen.json").exists(), finished.stderr
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert not seen["problems"], seen["problems"][0]
    assert seen["groups"]["Coherence"]["Temporal coherence 2007-05-19 to 2007-06-23"] == RAMP
    assert {"paletted", "multibandcolor"} <= set(seen["groups"]["Snow"].values())
    assert seen["model"] == {"Coherence": RAMP, "Temporal coherence": RAMP}
    assert seen["dialog"] == {"Coherence 2007-06-23 to 2007-07-28": RAMP}
    assert seen["import"]["Amplitude 2007-06-23"] == RAMP
    assert seen["batch"] == ["batch0.qml", "batch1.qml"]
    assert seen["reopened"] == [RAMP, True, "Coherence 2007-06-23 to 2007-07-28"]
    assert seen["unloaded"] == [True, 0]
    assert seen["reloaded"] == [seen["algorithms"], 1]
